"""Free or fixed MPS in which every N row is an objective, which PolySCIP calls MOP."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from pathlib import Path

from pyomo_setopt import tolerances
from pyomo_setopt.errors import ModelError
from pyomo_setopt.io.model_data import FREE, ModelData, Priority, Row, as_bound, check_bounds
from pyomo_setopt.io.text import LineError, Text, located, number, put_once, shown

_SECTIONS = {
    **{name: name for name in ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")},
    **dict.fromkeys(("LAZYCONS", "USERCUTS"), "ROWS"),  # rows that a solver may hold back
}
_SETTINGS = {
    "OBJSENSE": "OBJSENSE",
    "OBJSENS": "OBJSENSE",
    "OBJSEN": "OBJSENSE",
    "OBJNAME": "OBJNAME",
}
_UNSUPPORTED = ("SOS", "QUADOBJ", "QMATRIX", "QCMATRIX", "QSECTION", "CSECTION", "INDICATORS")
_SENSES = ("MIN", "MAX", "MINIMIZE", "MAXIMIZE", "MINIMISE", "MAXIMISE")
_COMMENT = re.compile(r"(?<!\S)\$.*|^\s+\*.*")
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_WITH_VALUE = ("UP", "LO", "FX", "LI", "UI", "SC", "SI")
_BOUNDS = (*_WITH_VALUE, "FR", "MI", "PL", "BV")


def read(path: Path) -> ModelData:
    """Read fields by spaces, or else by their fixed columns, where names may hold spaces.

    A field that starts with $, or an indented line that starts with *, is a comment unless the
    file makes sense with it as a name.
    """
    content, failures = Text(path), []
    splits: list[Callable[[str], list[str]]] = [str.split, _fixed_fields]
    for split, comments in product(splits, (False, True)):
        reader, lines = _Reader(split), content.lines()
        try:
            return reader.read(((n, _COMMENT.sub("", s)) for n, s in lines) if comments else lines)
        except LineError as cause:
            failures.append((reader.line, cause))
    line, reason = max(failures, key=lambda failure: failure[0])
    raise located(path, line, reason)


def _fixed_fields(text: str) -> list[str]:
    fields = [text[start:end].strip() for start, end in _FIXED_FIELDS]
    if "".join(text.split()) != "".join("".join(fields).split()):
        raise LineError("its fields are not in the columns of fixed MPS.")
    return [field for field in fields if field]


class _Reader:
    def __init__(self, split: Callable[[str], list[str]]) -> None:
        self.line = 1
        self._split, self._data = split, ModelData()
        self._kinds: dict[str, str] = {}
        self._values: dict[str, Row] = {"RHS": {}, "RANGES": {}}
        self._sets: dict[str, str] = {}
        self._lower: dict[str, float] = {}
        self._upper: dict[str, tuple[float, int]] = {}
        self._binary: set[str] = set()
        self._in_markers = False

    def read(self, lines: Iterable[tuple[int, str]]) -> ModelData:
        section = ""
        for line, text in lines:
            words = text.split()
            if not words or text[0] == "*":
                continue
            self.line, head = line, words[0].upper()
            if head == "ENDATA" and len(words) == 1:
                return self._finish()
            if head in _UNSUPPORTED and len(words) <= 2 and text[0] != " ":
                raise LineError(f"the section {head} is not supported; the model must be linear.")
            if head in _SECTIONS and len(words) == 1:
                section, words = _SECTIONS[head], []
            elif head in _SETTINGS and len(words) <= 2:
                section, words = _SETTINGS[head], words[1:]
            if not words or (head == "NAME" and not self._kinds and section != "ROWS"):
                continue
            if not section:
                raise LineError(f"{shown(words[0])} is no section of an MPS file, such as ROWS.")
            if section == "OBJSENSE":
                self._sense(words)
            elif section == "OBJNAME":  # it picks one N row for a solver of one objective
                section = ""
            else:
                handlers = {"ROWS": self._row, "COLUMNS": self._column, "BOUNDS": self._bound}
                fields = self._split(text)
                handlers[section](fields) if section in handlers else self._side(section, fields)
        raise LineError("the file ends without ENDATA, so it may be cut short.")

    def _sense(self, words: list[str]) -> None:
        if len(words) != 1 or words[0].upper() not in _SENSES:
            raise LineError(f"OBJSENSE takes MIN or MAX, not {shown(' '.join(words))}.")
        self._data.maximise = words[0].upper().startswith("MAX")

    def _row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind not in ("N", "L", "G", "E") or len(fields) not in (2, 6 if kind == "N" else 2):
            raise LineError(
                "a row takes its type (N, L, G or E) and its name; an N row may add a priority, a "
                "weight and two tolerances."
            )
        name, numbers = fields[1], [number(word) for word in fields[2:]]
        if name in self._kinds:
            raise LineError(f"the row {shown(name)} is declared twice.")
        self._kinds[name] = kind
        if kind == "N":
            self._data.add_objective(name, Priority(*numbers) if numbers else None)
        else:
            self._data.rows[name] = {}

    def _column(self, fields: list[str]) -> None:
        marks = [field.strip("'\"\u2018\u2019").upper() for field in fields[1:]]
        if marks[:1] == ["MARKER"] and fields[1] not in self._kinds:
            if marks[1:] not in (["INTORG"], ["INTEND"]):
                raise LineError("a marker is 'INTORG' or 'INTEND'.")
            self._in_markers = marks[1] == "INTORG"
            return
        data, name = self._data, fields[0]
        data.columns[name] = FREE
        if self._in_markers:
            data.integer.add(name)
            self._binary.add(name)
        for row, value in self._pairs(fields[1:]):
            put_once((data.objectives if self._kinds[row] == "N" else data.rows)[row], name, value)

    def _side(self, section: str, fields: list[str]) -> None:
        if len(fields) % 2:
            self._check_set(section, fields[0])
        for row, value in self._pairs(fields[len(fields) % 2 :], infinite=True):
            lifts = self._kinds[row] == ("L" if value > 0 else "G")
            if section == "RHS" and math.isinf(value) and not lifts:
                raise LineError(f"the row {shown(row)} cannot reach an infinite right-hand side.")
            put_once(self._values[section], row, value)
            if row in self._values["RANGES"] and math.isinf(self._values["RHS"].get(row, 0.0)):
                raise LineError(f"the row {shown(row)} has a range from an infinite side.")

    def _pairs(self, fields: list[str], *, infinite: bool = False) -> Iterator[tuple[str, float]]:
        if len(fields) not in (2, 4):
            raise LineError("a name must be followed by one or two pairs of a row and a value.")
        for row, word in zip(fields[::2], fields[1::2], strict=True):
            if row not in self._kinds:
                raise LineError(f"the row {shown(row)} is not declared in ROWS.")
            yield row, number(word, infinite=infinite)

    def _check_set(self, section: str, name: str) -> None:
        if self._sets.setdefault(section, name) != name:
            raise LineError(f"{section} has a second set, {shown(name)}; keep one of them.")

    def _bound(self, fields: list[str]) -> None:
        kind, rest, columns = fields[0].upper(), fields[1:], self._data.columns
        if kind not in _BOUNDS:
            raise LineError(f"the bound type {shown(kind)} is none of {', '.join(_BOUNDS)}.")
        value = math.nan
        if len(rest) > 1 and (kind in _WITH_VALUE or len(rest) == 3 or rest[-1] not in columns):
            value = as_bound(number(rest.pop(), infinite=True))
        if len(rest) not in (1, 2) or (kind in _WITH_VALUE and math.isnan(value)):
            raise LineError("a bound takes its type, a set's name, a column and maybe a value.")
        name = rest.pop()
        if name not in columns:
            raise LineError(f"the column {shown(name)} is not in COLUMNS.")
        if rest:
            self._check_set("BOUNDS", rest[0])
        self._binary.discard(name)
        if kind in ("LI", "UI", "BV", "SI"):
            self._data.integer.add(name)
        if kind in ("SC", "SI"):
            self._data.semicontinuous.add(name)
            kind = "UP"
        lower = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0.0}
        upper = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf, "BV": 1.0}
        check_bounds(lower.get(kind), upper.get(kind))
        if kind in lower:
            self._lower[name] = lower[kind]
        if kind in upper:
            self._upper[name] = upper[kind], self.line

    def _finish(self) -> ModelData:
        data = self._data
        if not data.objectives or not data.columns:
            raise LineError("the model needs at least one N row and one column.")
        for name in data.columns:
            default = 1.0 if name in self._binary else math.inf
            upper, self.line = self._upper.get(name, (default, self.line))
            data.bound(name, self._lower.get(name), upper)
        data.constants = {name: -self._values["RHS"].get(name, 0.0) for name in data.objectives}
        for name in data.rows:
            kind, side = self._kinds[name], self._values["RHS"].get(name, 0.0)
            width = as_bound(self._values["RANGES"].get(name, 0.0 if kind == "E" else math.inf))
            below = kind == "L" or (kind == "E" and width < 0)
            ends = (side - abs(width), side) if below else (side, side + abs(width))
            data.row_bounds[name] = FREE if math.isinf(side) else ends
        return data


def lines(data: ModelData) -> Iterator[str]:
    """The lines for a model numbered from 1. All names are generated."""
    if data.cone is not None:
        raise ModelError("A MOP file cannot hold an ordering cone. Write a .vlp file instead.")
    if any(
        tolerances.INFINITE <= abs(end) < math.inf for ends in data.columns.values() for end in ends
    ):
        raise ModelError("A MOP file reads a bound from 1e20 on as infinite. Rescale the model.")
    rows = [("N", f"f{key}", row, 0.0) for key, row in data.objectives.items()]
    for key, (lower, upper) in data.row_bounds.items():
        sides = [("E", lower)] if lower == upper else [("G", lower), ("L", upper)]
        rows += [
            (kind, f"{kind.lower()}{key}", data.rows[key], side)
            for kind, side in sides
            if math.isfinite(side)
        ]
    yield from (
        "NAME          model",
        "OBJSENSE",
        f"    {'MAX' if data.maximise else 'MIN'}",
        "ROWS",
    )
    by_column: dict[int, list[str]] = {key: [] for key in data.columns}
    for kind, name, row, _ in rows:
        yield _line(kind, name)
        for key, value in row.items():
            by_column[key].append(_line("", f"x{key}", name, value))
    yield "COLUMNS"
    start, end = (_line("", "M", "'MARKER'").ljust(39) + f"'INT{word}'" for word in ("ORG", "END"))
    for key, entries in by_column.items():
        entries = entries or [_line("", f"x{key}", "f1", 0.0)]
        yield from [start, *entries, end] if key in data.integer else entries
    yield "RHS"
    yield from (_line("", "RHS", name, side) for _, name, _, side in rows if side)
    yield "BOUNDS"
    for key, ends in data.columns.items():
        for finite, infinite, value in zip(("LO", "UP"), ("MI", "PL"), ends, strict=True):
            kind, shown_value = (infinite, "") if math.isinf(value) else (finite, value)
            yield _line(kind, "BND", f"x{key}", shown_value)
    yield "ENDATA"


def _line(kind: str, first: str, second: str = "", value: float | str = "") -> str:
    """Fields start in the columns of fixed MPS, since SCIP reads any short line by those."""
    return f" {kind:<2} {first:<9} {second:<9} {value}".rstrip()
