"""Where a table keeps its points: the header and the two columns, judged by its first rows."""

from __future__ import annotations

import re
import statistics
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pyomo_setopt.errors import InputError
from pyomo_setopt.io.table import COMMENT_MARK, Row, count_numbers

_AXES = (
    "x(coord(inate)?)?|east(ing)?|lon|lng|long(itude)?",
    "y(coord(inate)?)?|north(ing)?|lat(itude)?",
)
_NO_NAME = re.compile(r"[+-]?[.,]?\d.*|#.+[!?]|#?n/?a|nan|null|none|inf", re.IGNORECASE)


class Layout(NamedTuple):
    """The data are the rows after the `header`, with `least` to `most` cells."""

    header: Row
    names: list[str]
    columns: list[int]
    least: int
    most: int


def key(name: str) -> str:
    """A name without its case, its punctuation and what follows in brackets."""
    return re.sub(r"[(\[].*|[\W_]", "", name.casefold())


def find_layout(path: Path, rows: list[Row], delimiter: str, wanted: Sequence[str]) -> Layout:
    """`wanted` are the two columns' names, or numbers from 1, if the user gave them."""
    points = [row for row in rows if not row.is_comment and count_numbers(row.cells) >= 2]
    if not points:
        raise InputError(f"{path} has no row with two numbers. Give one point a row, as x,y.")
    above, widths = rows[: rows.index(points[0])], [len(row.cells) for row in points]
    titles = [(row, _names(row, points, delimiter)) for row in reversed(above)]
    apt = [(r, n) for r, n in titles if _axes(n) or (wanted and set(wanted) <= set(n))]
    plain = [(r, n) for r, n in titles if not r.is_comment]
    wide = [(r, n) for r, n in plain if len(n) > 1]
    header, names = (apt or wide or [(Row(points[0].line - 1, [], False), [])])[0]
    columns = (
        named_columns(path, names, wanted) if wanted else _axes(names) or _numeric(path, points)
    )
    for row, cells in [] if apt else plain:  # a damaged first point is no title
        found = [cells[column] for column in columns if column < len(cells)]
        if count_numbers(found) or sum(bool(_NO_NAME.fullmatch(cell)) for cell in found) == 2:
            header, names = Row(row.line - 1, [], False), []
    least = max(columns) + 1
    # Where blanks align the columns, a space in a name or an empty cell shifts what follows it.
    if least > 2 and (delimiter == " " or (delimiter == "\t" and "" in names[1:])):
        if apt and len(names) > max(widths) and not (wanted and "".join(wanted).isdigit()):
            raise InputError(
                f"{path} has {len(names)} names in its header and {max(widths)} columns. Quote "
                "the names that hold spaces, or pass --columns with numbers."
            )
        least += any(count_numbers(row.cells[least : least + 1]) for row in points)
    return Layout(header, names, columns, least, len(names) or max(statistics.mode(widths), least))


def _names(row: Row, points: list[Row], delimiter: str) -> list[str]:
    """A row's cells as the names of columns. A lone # may head a column that counts the rows."""
    first, *others = [c for c in row.cells if delimiter != " " or c[:1] not in "(["] or [""]
    if not COMMENT_MARK.fullmatch(first):
        return [COMMENT_MARK.sub("", first, 1) if row.is_comment else first, *others]
    labels = [point.cells[0] for point in points]
    counts = not count_numbers(labels) or all(
        label.isdecimal() and float(label) == float(labels[0]) + n for n, label in enumerate(labels)
    )
    fits = len(others) < max(len(point.cells) for point in points)
    return [first, *others] if fits and (delimiter != " " or counts) else others


def _axes(names: list[str]) -> list[int]:
    """The columns of the two axes, if just one has the name of each."""
    found = [[c for c, name in enumerate(names) if re.fullmatch(a, key(name))] for a in _AXES]
    return [matches[0] for matches in found] if all(len(m) == 1 for m in found) else []


def named_columns(path: Path, header: list[str], wanted: Sequence[str]) -> list[int]:
    names = [name.casefold() for name in header]
    for name in wanted:
        if name.casefold() not in names and not re.fullmatch(r"[1-9]\d{0,5}", name):
            raise InputError(f"{path} has no column {name!r}; its header is {header}.")
    return [names.index(n.casefold()) if n.casefold() in names else int(n) - 1 for n in wanted]


def _numeric(path: Path, points: list[Row]) -> list[int]:
    counts = Counter(c for p in points for c, cell in enumerate(p.cells) if count_numbers([cell]))
    columns = sorted(column for column, count in counts.items() if 2 * count > len(points))
    if len(columns) != 2:
        raise InputError(
            f"{path} has numbers in {len(columns)} columns, so it is unclear which hold the "
            "coordinates. Name them x and y in a header, or pass --columns."
        )
    return columns
