"""Points in the plane from a CSV file. What is unclear is refused, and no row is ever skipped."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import InputError
from pyomo_setopt.io.points_layout import Layout, find_layout, key, named_columns
from pyomo_setopt.io.table import Row, count_numbers, delimiter_of, rows_of
from pyomo_setopt.io.text import Text, as_path, located, shown
from pyomo_setopt.outputs import FilePath

_FORM = "[+-]?(([1-9][0-9]{0,2}([_ '\u2019][0-9]{3})+|[0-9]+)(#[0-9]*)?|#[0-9]+)([eE][+-]?[0-9]+)?"
_NUMBERS = {m: re.compile(_FORM.replace("#", f"[{m}]").replace("_", o)) for m, o in (".,", ",.")}
_PLAIN = {mark: str.maketrans(dict.fromkeys(" '\u2019.,") | {mark: "."}) for mark in ".,"}
_TOTAL = "totaa?l|sum|somm[ae]|summe|suma|gesamt|ergebnis|average|avg|mean|mittelwert|moyenne"
_LABEL = re.compile(rf"(grand|sub|overall|ins|zwischen)?({_TOTAL})+(s|e|g[eé]n[eé]ral)?")
_MENTION = re.compile(_TOTAL, re.IGNORECASE)
_TOTALS = "this looks like a row of totals. Delete it, or if it is a point, move it up."


def read_points(
    path: FilePath, columns: Sequence[str] | None = None, decimal: str | None = None
) -> Floats:
    """The points in a file. `columns` are two header names or numbers from 1."""
    text, delimiter, layout = _opened(path, columns)
    mark = decimal or _decimal_mark(text, delimiter, layout)
    values, total, first = array("d"), [0.0, 0.0], list[Row]()
    for count, row in enumerate(_data(text, delimiter, layout)):
        point = [_number(text, row.line, row.cells[column], mark) for column in layout.columns]
        if (
            count > 1
            and _MENTION.search(" ".join(row.cells))
            and (_agree(point, total) or _agree(point, [t / count for t in total]))
        ):
            raise located(text.path, row.line, _TOTALS)
        values.extend(point)
        before, total = total, [total[0] + point[0], total[1] + point[1]]
        first += [row] * (count < 1000)
    points = np.frombuffer(values).reshape(-1, 2)
    others = points[:-1]
    is_sum = np.count_nonzero(others.any(axis=1)) >= 3 and _agree(point, before)
    is_outside = is_sum and ((point > others.max(axis=0)) | (point < others.min(axis=0))).any()
    if is_outside or any(_LABEL.fullmatch(key(cell)) for cell in row.cells):
        raise located(text.path, row.line, _TOTALS)
    if not text.ends_a_line and _is_short(row, first[:count], layout.columns, mark):
        cause = "the file may be cut short here. If it is whole, end this row with a line break."
        raise located(text.path, row.line, cause)
    return points


def read_labels(
    path: FilePath, column: str, columns: Sequence[str] | None = None
) -> Iterator[tuple[int, str]]:
    """For each point of `read_points`, its line and its cell in another column."""
    text, delimiter, layout = _opened(path, columns)
    (place,) = named_columns(text.path, layout.names, [column])
    if place >= layout.most:
        raise InputError(f"{text.path} has no column {column}; it has {layout.most}.")
    for row in _data(text, delimiter, layout):
        yield row.line, "".join(row.cells[place : place + 1])


def _opened(path: FilePath, columns: Sequence[str] | None) -> tuple[Text, str, Layout]:
    text = Text(as_path(path))
    delimiter = delimiter_of(text)
    first = list(islice(rows_of(text, delimiter), 1000))
    return text, delimiter, find_layout(text.path, first, delimiter, columns or ())


def _data(text: Text, delimiter: str, layout: Layout) -> Iterator[Row]:
    (x, y), header = layout.columns, layout.header
    for row in rows_of(text, delimiter):
        line, cells, cause = row.line, row.cells, ""
        if row.is_comment:
            if len(cells) == layout.most > max(x, y) and count_numbers([cells[x], cells[y]]) > 1:
                cause = "this may be a comment or a point. Delete the row, or its first mark."
        elif line > header.line and cells != header.cells:
            if len(cells) <= max(x, y) or not (cells[x] and cells[y]):
                cause = "a coordinate is missing. Fill it in, or delete the row."
            elif len(cells) < layout.least:
                cause = "a field is missing, and it is unclear which. Fill it in."
            elif len(cells) > layout.most:
                cause = f"there are more fields than above; quote those that hold {delimiter!r}."
            else:
                yield row
        if cause:
            raise located(text.path, line, cause)


def _decimal_mark(text: Text, delimiter: str, layout: Layout) -> str:
    """That of the first number which fits only one. Only a semicolon makes a point doubtful."""
    doubt, signs = None, set(".," if delimiter == ";" else ",")
    for line, cells, _ in _data(text, delimiter, layout):
        for cell in (cells[column] for column in layout.columns):
            fitting = [mark for mark, form in _NUMBERS.items() if form.fullmatch(cell)]
            if len(fitting) < 2:
                return "".join(fitting) or "."
            doubt = doubt or (signs & set(cell) and (line, cell))
    if doubt:
        cause = "may have a decimal mark or a thousands separator. Pass --decimal . or --decimal ,"
        raise located(text.path, doubt[0], f"{shown(doubt[1])} {cause}")
    return "."


def _number(text: Text, line: int, cell: str, mark: str) -> float:
    if not _NUMBERS[mark].fullmatch(cell):
        mixed = ", or its decimal mark differs from the others'" * count_numbers([cell])
        raise located(text.path, line, f"{shown(cell)} is not a number{mixed}.")
    if math.isinf(value := float(cell.translate(_PLAIN[mark]))):
        raise located(text.path, line, f"{shown(cell)} is too large.")
    return value


def _agree(point: list[float], sums: list[float]) -> bool:
    return all(
        abs(a - b) <= tolerances.PRINTED_TOTAL * abs(b) for a, b in zip(point, sums, strict=True)
    )


def _is_short(last: Row, others: list[Row], columns: list[int], mark: str) -> bool:
    """Whether it has fewer fields or digits than rows that are too alike or too many for chance."""
    column = len(last.cells) - 1
    if len(others) < 2 or column < min(len(row.cells) for row in others) - 1:
        return len(others) >= 2
    numbers = [row.cells[column] for row in (last, *others) if column in columns] or [""]
    measures = [len(n) for n in numbers], [len(n.partition(mark)[2]) for n in numbers]
    return any(
        own < min(rest, default=0) and (len(set(rest)) == 1 or len(rest) >= 10)
        for own, *rest in measures
    )
