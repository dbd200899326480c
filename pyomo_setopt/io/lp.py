"""The LP format of CPLEX and Gurobi, with one objective or with their `multi-objectives`."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import NamedTuple

from pyomo_setopt.io.model_data import ModelData, Priority, Row, as_bound, check_bounds
from pyomo_setopt.io.text import LineError, Text, located, number, shown

_SECTIONS = {
    "objectives": r"(min|max)(imi[sz]e|imum)?(\s+multi-objectives?)?",
    "rows": r"subject\s+to|such\s+that|s\.t\.|st\.?|lazy\s+constraints(\s+\d)?|user\s+cuts",
    "bounds": r"bounds?",
    "binaries": r"binary|binaries|bin",
    "generals": r"generals?(?!\s+constr)|gen|integers?",
    "semis": r"semi-continuous|semis?",
    "end": r"end",
    "unsupported": r"sos|pwl(obj)?|general\s+constr\w*|gencons|scenario",
}
_HEADING = re.compile(
    r"\s*(?:" + "|".join(f"(?P<{name}>{words})" for name, words in _SECTIONS.items()) + r")(?!\S)",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"\\\*.*?\*\\|\\.*")
_TOKEN = re.compile(
    r"(?P<nonlinear>->|<->|[\[*^])|(?P<relation>[<>]=?|=[<>]?)|(?P<sign>[+-])"
    r"|(?P<label>(?!\d|\.\d)[^\s:<>=]+|[^\s:<>=+-]+)\s*:"
    r"|(?P<number>(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?(?![^\s<>=+-]))"
    r"|(?P<name>(?:\[[^\s\]]*\]|\([^\s)]*\)|[^\s:<>=+*^-])+)|(?P<other>\S)",
    re.IGNORECASE,
)
_ATTRIBUTES = {
    "priority": "level",
    "weight": "weight",
    "abstol": "slack",
    "reltol": "relative_slack",
}


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def read(path: Path) -> ModelData:
    reader, section, tokens = _Reader(), "", list[_Token]()
    try:
        for line, text in Text(path).lines():
            reader.line, text = line, _COMMENT.sub(" ", text)
            heading = _HEADING.match(text)
            # An indented keyword with more behind it is a variable of that name.
            if heading and (not section or not text[0].isspace() or heading[0] == text.rstrip()):
                reader.read(section, tokens)
                reader.line, section, tokens = line, str(heading.lastgroup), []
                if section == "end":
                    return reader.finish()
                reader.begin(section, heading[section])
                text = text[heading.end() :]
            if text.strip() and not section:
                raise LineError("an LP file starts with Minimize or Maximize.")
            found = ((str(match.lastgroup), match) for match in _TOKEN.finditer(text))
            tokens += (_Token(kind, match[kind], line) for kind, match in found)
        raise LineError("the file ends without End, so it may be cut short.")
    except LineError as cause:
        raise located(path, reader.line, cause) from None


class _Reader:
    def __init__(self) -> None:
        self.line, self._data = 1, ModelData()
        self._tokens: list[_Token] = []  # the next one is the last
        self._lower: dict[str, float] = {}
        self._upper: dict[str, float] = {}
        self._has_several = False

    def begin(self, section: str, heading: str) -> None:
        if section == "unsupported":
            raise LineError(f"the section {heading} is not supported; the model must be linear.")
        if section == "objectives":
            if self._data.objectives:
                raise LineError("list all objectives in one section, under `multi-objectives`.")
            self._data.maximise = heading.lower().startswith("max")
            self._has_several = "multi" in heading.lower()

    def read(self, section: str, tokens: list[_Token]) -> None:
        self._tokens = tokens[::-1]
        statements = {"objectives": self._objective, "rows": self._row, "bounds": self._bound}
        while self._tokens:
            statements[section]() if section in statements else self._member(section)

    def finish(self) -> ModelData:
        data = self._data
        if not data.objectives or not data.columns:
            raise LineError("the model needs at least one objective and one variable.")
        for name in data.columns:
            data.bound(name, self._lower.get(name), self._upper.get(name, math.inf))
        return data

    def _next_is(self, *kinds: str) -> bool:
        upcoming = self._tokens[: -len(kinds) - 1 : -1]
        return tuple(token.kind for token in upcoming) == kinds

    def _take(self, kind: str) -> str:
        token = self._tokens.pop() if self._tokens else _Token("", "", self.line)
        self.line = token.line
        if token.kind == "nonlinear":
            raise LineError(f"{shown(token.text)} is not supported; the model must be linear.")
        if token.kind != kind:
            found = shown(token.text) if token.text else "the end of the section"
            raise LineError(f"a {kind} is needed here, not {found}.")
        return token.text

    def _sign(self) -> float:
        sign = 1.0
        while self._next_is("sign"):
            sign *= float(self._take("sign") + "1")
        return sign

    def _number(self) -> float:
        return self._sign() * number(self._take("number"), infinite=True)

    def _variable(self) -> str:
        name = self._take("name")
        self._data.columns.setdefault(name, (0.0, math.inf))
        return name

    def _sum(self) -> tuple[Row, float]:
        """The coefficients and the constant."""
        row: Row = {}
        constant, is_first = 0.0, True
        while self._next_is("sign") or (is_first and any(map(self._next_is, ("number", "name")))):
            value, has_number, is_first = self._sign(), self._next_is("number"), False
            value *= number(self._take("number")) if has_number else 1.0
            if has_number and not self._next_is("name"):
                constant += value
            else:
                name = self._variable()
                row[name] = row.get(name, 0.0) + value
        return row, constant

    def _objective(self) -> None:
        data = self._data
        if data.objectives and not (self._has_several and self._next_is("label")):
            self._take("sign")
        name = self._take("label") if self._next_is("label") else "obj"
        attributes = {}
        while self._has_several and self._next_is("name", "relation"):
            word, _, value = self._take("name"), self._take("relation"), self._number()
            if word.lower() not in _ATTRIBUTES:
                raise LineError(f"{shown(word)} is none of Priority, Weight, AbsTol and RelTol.")
            attributes[_ATTRIBUTES[word.lower()]] = value
        data.add_objective(name, Priority(**attributes) if self._has_several else None)
        data.objectives[name], data.constants[name] = self._sum()

    def _row(self) -> None:
        data = self._data
        name = self._take("label") if self._next_is("label") else len(data.rows) + 1
        if name in data.rows:
            raise LineError(f"the constraint {shown(str(name))} is declared twice.")
        data.rows[name], constant = self._sum()
        relation = self._take("relation")
        lower, upper = _interval(relation, self._number() - constant)
        if self._tokens and self._tokens[-1].line == self.line and not self._next_is("label"):
            self._take("line break")
        data.row_bounds[name] = lower, upper

    def _bound(self) -> None:
        sides = []
        if not self._next_is("name"):
            value = self._number()
            sides.append((self._take("relation").translate(str.maketrans("<>", "><")), value))
        name = self._variable()
        if self._next_is("name") and self._tokens[-1].text.lower() == "free":
            self._take("name")
            sides += [(">", -math.inf), ("<", math.inf)]
        elif self._next_is("relation") or not sides:
            sides.append((self._take("relation"), self._number()))
        for relation, value in sides:
            lower, upper = _interval(relation, value)
            if "<" not in relation:
                self._lower[name] = lower
            if ">" not in relation:
                self._upper[name] = upper

    def _member(self, section: str) -> None:
        name, data = self._variable(), self._data
        (data.semicontinuous if section == "semis" else data.integer).add(name)
        if section == "binaries":
            self._lower[name] = max(self._lower.get(name, 0.0), 0.0)
            self._upper[name] = min(self._upper.get(name, 1.0), 1.0)


def _interval(relation: str, side: float) -> tuple[float, float]:
    lower = -math.inf if "<" in relation else as_bound(side)
    upper = math.inf if ">" in relation else as_bound(side)
    check_bounds(lower, upper)
    return lower, upper
