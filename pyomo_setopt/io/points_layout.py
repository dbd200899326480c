"""Where a file keeps its points: the delimiter, header and columns, judged by its first rows."""

from __future__ import annotations

import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from pyomo_setopt.errors import InputError
from pyomo_setopt.io.table import COMMENT_MARK, LOOKS_NUMERIC, Row, Table, count_numbers
from pyomo_setopt.io.text import Text, located, shown

_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 1000, 2**18
_AXES = (
    {"x", "xcoord", "xcoordinate", "east", "easting", "lon", "lng", "long", "longitude"},
    {"y", "ycoord", "ycoordinate", "north", "northing", "lat", "latitude"},
)
_GAPS = {"", "na", "nan", "null", "none", "inf", "ref", "value", "div0", "num"}
_STARTS_AS_NUMBER = re.compile(r"[+-]?[.,]?\d")


@dataclass(frozen=True)
class Layout:
    """The data are the rows after the line `start`, with `least` to `most` cells."""

    delimiter: str
    start: int
    header: list[str]
    columns: list[int]
    least: int
    most: int
    sample: list[Row]
    """The first rows of data."""


def find_layout(text: Text, wanted: Sequence[str] | None) -> Layout:
    """`wanted` are the two columns' names, or numbers from 1, if the user gave them."""
    path = text.path
    delimiter, table = _first_rows(text)
    rows = [row for row in table if not row[2]]
    start, header = _header(path, rows)
    rows = [row for row in rows if row[0] > start and row[1] != header]
    comments = [row for row in table if row[2] and row[0] < rows[0][0]]
    names = _names(header, comments, rows, delimiter, wanted)
    columns = _given(path, names, wanted) if wanted else _columns(path, names, rows)
    last = max(columns)
    titles = [header[c] for c in columns if c < len(header) and header[c] not in (wanted or ())]
    if sum(bool(_STARTS_AS_NUMBER.match(title)) for title in titles) == 2:  # a damaged first point
        raise located(path, start, f"{shown(titles[0])} is not a number.")
    widths = [len(cells) for _, cells, _ in rows]
    most = len(names) or max(statistics.mode(widths), last + 1)
    least = last + 1
    # Where blanks align the columns, a space in a name or an empty cell shifts what follows it.
    if last > 1 and (delimiter == " " or (delimiter == "\t" and "" in names[1:])):
        by_name = not all(map(str.isdigit, wanted)) if wanted else _named_axes(names)
        if by_name and len(names) > max(widths):
            raise InputError(
                f"{path} has {len(names)} names in its header and {max(widths)} columns, so it is "
                "unclear which hold the coordinates. Quote the names that hold spaces, or pass "
                "--columns with numbers."
            )
        if count_numbers(cells[least] for _, cells, _ in rows if len(cells) > least):
            least += 1
    return Layout(delimiter, start, header, columns, least, most, rows)


def key(name: str) -> str:
    """A name without its case, its punctuation and what follows in brackets."""
    return re.sub(r"[(\[].*|[\W_]", "", name.casefold())


def _first_rows(text: Text) -> tuple[str, list[Row]]:
    """The delimiter that gives the most rows two numbers (of equals, the least ambiguous)."""
    lines: list[tuple[int, str]] = []
    delimiters: Sequence[str] = _DELIMITERS
    with_digits = size = 0
    for line, content in text.lines():
        if not lines and (stated := re.fullmatch(r'"?sep=(.)"?\s*', content, re.IGNORECASE)):
            delimiters = [stated[1]]
        elif content.strip("".join(_DELIMITERS)):
            lines.append((line, content))
            with_digits += not COMMENT_MARK.match(content) and bool(re.search(r"\d", content))
            size += len(content) + 1
        if with_digits > _SAMPLE_LINES or size > _SAMPLE_CHARACTERS:
            break

    def score(delimiter: str) -> int:
        try:
            rows = Table(text.path, lines, delimiter)
            return sum(count_numbers(cells) >= 2 for _, cells, comment in rows if not comment)
        except InputError:  # its quotes take in rows, and reading with it will say so
            return sum(count_numbers(content.split(delimiter)) >= 2 for _, content in lines)

    delimiter = max(delimiters, key=score)
    return delimiter, list(Table(text.path, lines, delimiter))


def _header(path: Path, rows: list[Row]) -> tuple[int, list[str]]:
    """The line after which the data start, and the header if any. A title may come before it."""
    first = next((place for place, row in enumerate(rows) if count_numbers(row[1]) >= 2), None)
    if first is None:
        raise InputError(f"{path} has no row with two numbers. Give one point a row, as x,y.")
    above = [(line, cells) for line, cells, _ in rows[:first]]
    named = [row for row in above if _named_axes(row[1])]
    numeric = [c for c, cell in enumerate(rows[first][1]) if LOOKS_NUMERIC.fullmatch(cell)]
    for line, cells in above:
        found = [cells[column] for column in numeric if column < len(cells)]
        if count_numbers(found) and not (named and line <= named[0][0]):
            bad = next((cell for cell in found if cell and not count_numbers([cell])), None)
            other = f"{shown(bad)} is not a number" if bad else "the other is missing"
            raise located(path, line, f"this row has one coordinate, and {other}.")
    wide = [row for row in above if len(row[1]) > 1]
    headers = named[:1] or [row for row in wide if key(row[1][-1]) not in _GAPS][-1:]
    if headers:  # what follows the header is data, also where it holds no number
        return headers[0]
    return (wide[0][0] if wide else rows[first][0]) - 1, []


def _names(
    header: list[str],
    comments: list[Row],
    rows: list[Row],
    delimiter: str,
    wanted: Sequence[str] | None,
) -> list[str]:
    """The columns' names: the header, unless only a comment above the data names the axes."""
    width = max(len(cells) for _, cells, _ in rows)

    def plain(cells: list[str], *, is_comment: bool) -> list[str]:
        if delimiter == " ":
            cells = [cell for cell in cells if not cell.startswith(("(", "["))]
        if cells and COMMENT_MARK.fullmatch(cells[0]):  # a comment's mark, or a column's name
            marked = len(cells) > width or (delimiter == " " and not _counts_up(rows))
            return cells[1:] if marked else cells
        return [COMMENT_MARK.sub("", cells[0], 1), *cells[1:]] if is_comment else cells

    choices = [plain(header, is_comment=False)]
    choices += [plain(cells, is_comment=True) for _, cells, _ in reversed(comments)]
    apt = (
        names for names in choices if _named_axes(names) or (wanted and set(wanted) <= set(names))
    )
    return next(apt, choices[0])


def _counts_up(rows: list[Row]) -> bool:
    """Whether the first column numbers the rows, or labels them."""
    firsts = [cells[0] for _, cells, _ in rows]
    if all(cell.isdecimal() for cell in firsts):
        return all(float(a) + 1 == float(b) for a, b in pairwise(firsts))
    return not count_numbers(firsts)


def _named_axes(names: list[str]) -> list[int]:
    """The columns of the two axes, if just one has the name of each."""
    keys = list(map(key, names))
    found = [[c for c, name in enumerate(keys) if name in axis] for axis in _AXES]
    return [matches[0] for matches in found] if all(len(m) == 1 for m in found) else []


def _given(path: Path, header: list[str], wanted: Sequence[str]) -> list[int]:
    names = [name.casefold() for name in header]
    for name in wanted:
        if name.casefold() not in names and not re.fullmatch(r"[1-9]\d{0,5}", name):
            raise InputError(f"{path} has no column {name!r}; its header is {header}.")
    return [names.index(n.casefold()) if n.casefold() in names else int(n) - 1 for n in wanted]


def _columns(path: Path, names: list[str], rows: list[Row]) -> list[int]:
    if named := _named_axes(names):
        return named
    counts = [0] * max(len(cells) for _, cells, _ in rows)
    for _, cells, _ in rows:
        for column, cell in enumerate(cells):
            counts[column] += count_numbers([cell])
    numeric = [column for column, count in enumerate(counts) if 2 * count > len(rows)]
    if len(numeric) < 2:  # a bad cell in a short file, which is better reported by its line
        numeric = [column for column, count in enumerate(counts) if count]
    if len(numeric) != 2:
        raise InputError(
            f"{path} has numbers in {len(numeric)} columns, so it is unclear which hold the "
            "coordinates. Name them x and y in a header, or pass --columns."
        )
    return numeric
