"""The VLP format of Bensolve and inner."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pyomo_setopt.errors import InputError, ModelError
from pyomo_setopt.fronts import MOST_OBJECTIVES
from pyomo_setopt.geometry import Cone, order_of
from pyomo_setopt.io.model_data import FREE, Bounds, ModelData, check_bounds
from pyomo_setopt.io.text import LineError, Text, located, number, put_once, shown

# The header's counts in order, each with the most that is accepted.
_COUNTS = (
    ("rows", 10**6),
    ("columns", 10**6),
    ("nonzeros", 10**9),
    ("objectives", MOST_OBJECTIVES),
    ("objective nonzeros", 10**9),
    ("generators", 10**3),
    ("generator nonzeros", 10**9),
)
_HEADER = (
    "p vlp min|max rows columns nonzeros objectives nonzeros [cone|dualcone generators nonzeros]"
)
_VALUES = {"f": 0, "l": 1, "u": 1, "d": 2, "s": 1}


def read(path: Path) -> ModelData:
    reader, content, ended = _Reader(), Text(path), False
    for line, text in content.lines():
        words = text.lower().split()
        if not words or words[0][0] == "c":
            continue
        if ended := words[0] == "e" and bool(reader.sizes):
            break
        try:
            reader.take(words, line)
        except LineError as cause:
            raise located(path, line, cause) from None
    if not reader.sizes:
        raise InputError(f"{path} has no header line. A VLP file starts with `{_HEADER}`.")
    if not ended and (lack := reader.lack() or "a last line break" * (not content.ends_a_line)):
        raise InputError(
            f"{path} may be cut short: it lacks {lack}, and the line `e` that ends a VLP file. "
            "If it is whole, add that line."
        )
    try:
        return reader.finish()
    except InputError as cause:
        raise located(path, reader.cone_line, cause) from None


class _Reader:
    def __init__(self) -> None:
        self.sizes: dict[str, int] = {}
        self.cone_line = 0
        self._data = ModelData()
        self._cone_kind = ""
        self._generators: dict[int, dict[int, float]] = {}

    def take(self, words: list[str], line: int) -> None:
        kind, data = words[0], self._data
        if not self.sizes:
            self.cone_line = line
            self._header(words)
        elif kind in ("a", "o", "k"):
            if len(words) != 4:
                raise LineError(
                    f"`{kind}` takes two indices and a value, but has {len(words) - 1} fields."
                )
            self._entry(kind, *words[1:])
        elif kind in ("i", "j"):
            if len(words) < 3 or _VALUES.get(words[2]) != len(words) - 3:
                raise LineError(
                    f"`{kind}` takes an index and `f`, `l lo`, `u hi`, `d lo hi` or `s v`."
                )
            table, what = (data.row_bounds, "rows") if kind == "i" else (data.columns, "columns")
            put_once(table, self._index(words[1], what), _bounds(words[2], words[3:]))
        else:
            raise LineError(f"{shown(kind)} starts no record here; use a, o, k, i, j, c or e.")

    def _header(self, words: list[str]) -> None:
        has_cone = len(words) == 11 and words[8] in ("cone", "dualcone")
        if (
            words[:2] != ["p", "vlp"]
            or not (len(words) == 8 or has_cone)
            or words[2] not in ("min", "max")
        ):
            raise LineError(f"the first record must be `{_HEADER}`.")
        sizes = {"generators": 0}
        for (what, most), word in zip(_COUNTS, words[3:8] + words[9:], strict=False):
            sizes[what] = _whole(word)
            if sizes[what] > most:
                raise LineError(f"the header declares {shown(word)} {what}; the limit is {most:,}.")
        if not sizes["objectives"] or not sizes["columns"]:
            raise LineError("the header must declare at least one column and one objective.")
        self.sizes, self._cone_kind = sizes, words[8] if has_cone else ""
        self._data.maximise = words[2] == "max"
        self._data.objectives = {index: {} for index in range(1, sizes["objectives"] + 1)}

    def _entry(self, kind: str, first: str, second: str, value: str) -> None:
        if kind == "k":
            generator = 0 if _whole(second) == 0 else self._index(second, "generators")
            row, key = self._generators.setdefault(generator, {}), self._index(first, "objectives")
        else:
            table, what = (
                (self._data.rows, "rows") if kind == "a" else (self._data.objectives, "objectives")
            )
            row = table.setdefault(self._index(first, what), {})
            key = self._index(second, "columns")
        put_once(row, key, number(value))

    def _index(self, word: str, what: str) -> int:
        index = _whole(word)
        if not 1 <= index <= self.sizes[what]:
            raise LineError(
                f"the index {shown(word)} is outside the header's {self.sizes[what]} {what}."
            )
        return index

    def lack(self) -> str:
        """What the header announces and the lines so far do not give, if anything."""
        data = self._data
        in_cone = [entries for generator, entries in self._generators.items() if generator]
        found = {
            "nonzeros": sum(map(len, data.rows.values())),
            "objective nonzeros": sum(map(len, data.objectives.values())),
            "generator nonzeros": sum(map(len, in_cone)),
            "rows": len(data.row_bounds),
            "columns": len(data.columns),
        }
        for what, count in found.items():
            if count < (declared := self.sizes.get(what, 0)):
                part = "the bounds of " * (what in ("rows", "columns"))
                return f"{part}{declared - count} of its {declared} {what}"
        return ""

    def finish(self) -> ModelData:
        data, size = self._data, self.sizes["objectives"]
        data.columns = {
            j: data.columns.get(j, (0.0, 0.0)) for j in range(1, self.sizes["columns"] + 1)
        }
        data.row_bounds = dict(sorted(data.row_bounds.items()))
        vectors = np.zeros((self.sizes["generators"] + 1, size))
        for generator, entries in self._generators.items():
            vectors[generator, np.array(list(entries), dtype=int) - 1] = list(entries.values())
        direction = vectors[0] if vectors[0].any() else None
        if self._cone_kind or direction is not None:
            make = Cone.from_rays if self._cone_kind == "cone" else Cone.from_normals
            data.cone = make(vectors[1:] if self._cone_kind else np.eye(size), direction=direction)
            order_of(data.cone).weights()
        return data


def _whole(word: str) -> int:
    if not (word.isascii() and word.isdigit()):
        raise LineError(f"{shown(word)} is not a whole number.")
    return int(word.lstrip("0")[:20] or "0")


def _bounds(kind: str, words: list[str]) -> Bounds:
    values = [number(word, infinite=True) for word in words]
    lower = values[0] if kind in "lds" else -math.inf
    upper = values[-1] if kind in "uds" else math.inf
    check_bounds(lower, upper)
    return lower, upper


def lines(data: ModelData) -> Iterator[str]:
    """The file's lines for a model numbered from 1."""
    if data.integer:
        raise ModelError("A VLP file cannot hold integer variables. Write a .mop file instead.")
    counts = [len(data.row_bounds), len(data.columns), sum(map(len, data.rows.values()))]
    counts += [len(data.objectives), sum(map(len, data.objectives.values()))]
    header = f"p vlp {'max' if data.maximise else 'min'} {' '.join(map(str, counts))}"
    vectors = np.zeros((0, 0))
    if data.cone is not None:
        given = order_of(data.cone).given
        kind = "cone" if order_of(data.cone).given_as_rays else "dualcone"
        header += f" {kind} {len(given)} {np.count_nonzero(given)}"
        vectors = np.vstack([data.cone.direction, given])
    yield header
    for kind, table in (("a", data.rows), ("o", data.objectives)):
        yield from (
            f"{kind} {i} {j} {value!r}" for i, row in table.items() for j, value in row.items()
        )
    for generator, component in np.argwhere(vectors).tolist():
        yield f"k {component + 1} {generator} {float(vectors[generator, component])!r}"
    for kind, row_bounds in (("i", data.row_bounds), ("j", data.columns)):
        yield from (f"{kind} {index} {_bound_words(*ends)}" for index, ends in row_bounds.items())
    yield "e"


def _bound_words(lower: float, upper: float) -> str:
    if (lower, upper) == FREE:
        return "f"
    if lower == -math.inf:
        return f"u {upper!r}"
    if upper == math.inf:
        return f"l {lower!r}"
    return f"s {lower!r}" if lower == upper else f"d {lower!r} {upper!r}"
