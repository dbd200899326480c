"""The rows of a delimited file. CleverCSV finds the delimiter."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from clevercsv import Detector

from pyomo_setopt.io.text import Text, located

LONGEST_ROW = 2**20  # characters
COMMENT_MARK = re.compile(r"\s*(#+|%|//)(?:[ \t]+|$)")
_LOOKS_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,' \u2019]*(e[+-]?\d+)?", re.IGNORECASE)


class Row(NamedTuple):
    """`cells` lacks the empty ones at the end."""

    line: int
    cells: list[str]
    is_comment: bool


def count_numbers(cells: Iterable[str]) -> int:
    return sum(_LOOKS_NUMERIC.fullmatch(cell.strip()) is not None for cell in cells)


def delimiter_of(text: Text) -> str:
    """That of the first lines which may hold a point. A space stands for any run of blanks."""
    lines = (line[:1000] for _, line in text.lines() if not COMMENT_MARK.match(line))
    sample = islice((line for line in lines if re.search(r"\d\D+\d", line)), 50)
    squeezed = "\n".join(re.sub("[ \0]+", " ", line.strip(" ")) for line in sample)
    dialect = Detector().detect(squeezed, delimiters=list("\t;|, "))
    return (dialect and dialect.delimiter) or ","


def rows_of(text: Text, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty. A quoted cell may hold line breaks, but no rows of data."""
    spanned: list[tuple[int, str]] = []

    def feed() -> Iterator[str]:
        for line, content in text.lines():
            spanned.append((line, content))
            if len(content) > LONGEST_ROW:
                raise csv.Error(f"this row is longer than the limit of {LONGEST_ROW:,} characters")
            if COMMENT_MARK.match(spanned[0][1]):
                content = content.replace('"', "")
            yield (content.replace("\t", " ").strip() if delimiter == " " else content) + "\n"
        if spanned:
            raise csv.Error("the file may be cut short here, or a quote is not closed")

    try:
        for found in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            parts = (part.replace('"', "").split(delimiter) for _, part in spanned)
            if len(spanned) > 1 and sum(count_numbers(part) >= 2 for part in parts) > 1:
                raise csv.Error("a quote opens here and takes in later rows. Close or delete it")
            cells = [cell.strip() for cell in found]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(spanned[0][0], cells, COMMENT_MARK.match(spanned[0][1]) is not None)
            spanned.clear()
    except csv.Error as error:
        raise located(text.path, spanned[0][0], f"{error}.") from None
