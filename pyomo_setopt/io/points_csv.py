"""Points in the plane from a CSV file, as a spreadsheet saves it.

The delimiter, the header, the two columns and the decimal mark are worked out from the file. What
could be read in two ways is refused, and no row of data is ever skipped. Rows are read in batches,
so that only the file's bytes and the points are kept.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.io.points_layout import Layout, find_layout
from pyomo_setopt.io.table import LOOKS_NUMERIC, Row, Table, count_numbers
from pyomo_setopt.io.text import Text, as_path, located, shown
from pyomo_setopt.io.totals import Totals
from pyomo_setopt.outputs import FilePath

_BATCH = 2000  # cells
_MANY_ROWS = 10
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}([{other} '\u2019]\d{{3}})+|\d+)([{mark}]\d*)?"
        rf"|[{mark}]\d+)(e[+-]?\d+)?",
        re.ASCII | re.IGNORECASE,
    )
    for mark, other in ((".", ","), (",", "."))
}
_PLAIN = {mark: re.compile(rf"[0-9eE+\-{mark}]*") for mark in ".,"}


class _NotANumberError(Exception):
    """Its arguments are the line, axis and cell that is no number under one decimal mark."""


def read_points(
    path: FilePath, columns: Sequence[str] | None = None, decimal: str | None = None
) -> Floats:
    """The points in a file. `columns` are two header names or numbers from 1."""
    text = Text(as_path(path))
    layout = find_layout(text, columns)
    failures = []
    for mark in decimal or ".,":
        try:
            return _Reading(text, layout, mark, undecided=not decimal and mark == ".").points()
        except _NotANumberError as failure:
            failures.append(failure.args)
    line, _, cell = max(failures)
    mixed = ", or its decimal mark differs from the others'" * bool(LOOKS_NUMERIC.fullmatch(cell))
    raise located(text.path, line, f"{shown(cell)} is not a number{mixed}.")


class _Reading:
    """One pass over the file with one decimal mark. If `undecided`, a comma might do as well."""

    def __init__(self, text: Text, layout: Layout, mark: str, *, undecided: bool) -> None:
        self._text, self._layout, self._mark, self._undecided = text, layout, mark, undecided
        self._table = Table(text.path, text.lines(), layout.delimiter)
        self._ambiguous: tuple[int, str] | None = None

    def points(self) -> Floats:
        values, totals = array("d"), Totals(self._text.path)
        with np.errstate(over="ignore", invalid="ignore"):  # sums of absurd coordinates
            for rows in self._batches():
                batch = self._numbers(rows)
                totals.check(rows, batch.reshape(-1, 2))
                values.frombytes(batch.tobytes())
            if self._undecided and self._ambiguous:
                raise located(
                    self._text.path,
                    self._ambiguous[0],
                    f"{shown(self._ambiguous[1])} may have a decimal mark or a thousands "
                    "separator. Pass --decimal . or --decimal ,",
                )
            points = np.frombuffer(values).reshape(-1, 2)
            totals.check_last(rows[-1], points)
        if self._table.ends_in_quotes or self._is_cut(rows[-1]):
            cause = "the file may be cut short here. If it is whole, end this row with a line break"
            quote = ", after a closing quote" * self._table.ends_in_quotes
            raise located(self._text.path, rows[-1][0], f"{cause}{quote}.")
        return points

    def _batches(self) -> Iterator[list[Row]]:
        layout, (x, y) = self._layout, self._layout.columns
        rows: list[Row] = []
        size = max(1, _BATCH // layout.most)
        for row in self._table:
            line, cells, is_comment = row
            if is_comment:
                if (
                    len(cells) == layout.most > max(x, y)
                    and count_numbers([cells[x], cells[y]]) > 1
                ):
                    cause = "this may be a comment or a point. Delete the row, or its first mark."
                    raise located(self._text.path, line, cause)
            elif line > layout.start and cells != layout.header:
                if not (layout.least <= len(cells) <= layout.most and cells[x] and cells[y]):
                    raise located(self._text.path, line, self._misfit(cells))
                if len(rows) == size:
                    yield rows
                    rows = []
                rows.append(row)
        yield rows

    def _misfit(self, cells: list[str]) -> str:
        layout = self._layout
        if len(cells) <= max(layout.columns) or not all(cells[c] for c in layout.columns):
            return "a coordinate is missing. Fill it in, or delete the row."
        if len(cells) < layout.least:
            return "a field is missing, and it is unclear which. Fill it in."
        return (
            "there are more fields than in the header or the other rows; "
            f"quote those that hold {layout.delimiter!r}."
        )

    def _numbers(self, rows: list[Row]) -> Floats:
        mark, values = self._mark, None
        cells = [row[1][column] for row in rows for column in self._layout.columns]
        joined = "".join(cells)
        if _PLAIN[mark].fullmatch(joined):
            with suppress(ValueError):
                values = np.array([float(cell.replace(mark, ".")) for cell in cells])
        if values is None:
            for place, cell in enumerate(cells):
                if not _NUMBERS[mark].fullmatch(cell):
                    raise _NotANumberError(rows[place // 2][0], place % 2, cell)
            plain = str.maketrans(dict.fromkeys(" '\u2019.,") | {mark: "."})
            values = np.array([float(cell.translate(plain)) for cell in cells])
        if self._undecided and ("." in joined or "," in joined):
            self._undecided = all(map(_NUMBERS[","].fullmatch, cells))
            # Only a semicolon or a comma in the number suggests a locale with decimal commas.
            signs = set(".," if self._layout.delimiter == ";" else ",")
            ambiguous = (
                (rows[p // 2][0], cell) for p, cell in enumerate(cells) if signs & set(cell)
            )
            self._ambiguous = self._ambiguous or next(ambiguous, None)
        for place in np.flatnonzero(np.isinf(values)).tolist():
            cause = f"{shown(cells[place])} is too large."
            raise located(self._text.path, rows[place // 2][0], cause)
        return values

    def _is_cut(self, last: Row) -> bool:
        """Whether the file ends without a line break, in a row that is less than all the first."""
        line, cells, _ = last
        others = [row[1] for row in self._layout.sample if row[0] < line]
        if self._text.ends_a_line or len(others) < 2:
            return False
        if len(cells) < min(map(len, others)):
            return True
        column = len(cells) - 1
        if column not in self._layout.columns:
            return False
        numbers = [row[column] for row in (cells, *others)]
        lengths = list(map(len, numbers))
        decimals = [len(number.partition(self._mark)[2]) for number in numbers]
        return _falls_short(lengths) or _falls_short(decimals)


def _falls_short(sizes: list[int]) -> bool:
    """Whether the first is below all others, which are too alike or too many for chance."""
    first, *others = sizes
    return first < min(others) and (len(set(others)) == 1 or len(others) >= _MANY_ROWS)
