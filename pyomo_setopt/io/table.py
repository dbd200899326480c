"""The rows of a delimited file, one at a time: cells, quotes and comments."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from pyomo_setopt.io.text import located

LONGEST_ROW = 2**20  # characters
COMMENT_MARK = re.compile(r"\s*(#+|%|//)(?: +|$)")
LOOKS_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,' \u2019]*(e[+-]?\d+)?", re.IGNORECASE)

Row = tuple[int, list[str], bool]
"""A row's first line, its cells without the empty ones at the end, and whether it is a comment."""


def count_numbers(cells: Iterable[str]) -> int:
    return sum(LOOKS_NUMERIC.fullmatch(cell) is not None for cell in cells)


class Table:
    """Iterates once over the rows that are not empty. A space as delimiter stands for any run."""

    def __init__(self, path: Path, lines: Iterable[tuple[int, str]], delimiter: str) -> None:
        self._path, self._lines, self._delimiter = path, lines, delimiter
        self._spanned: list[str] = []  # the lines of the row being read
        self._first_line, self._is_comment, self._exhausted = 0, False, False
        self.ends_in_quotes = False

    def __iter__(self) -> Iterator[Row]:
        try:
            for row in csv.reader(self._feed(), delimiter=self._delimiter, skipinitialspace=True):
                self.ends_in_quotes = self._exhausted
                if len(self._spanned) > 1:
                    self._check_quotes()
                self._spanned.clear()
                cells = [cell.strip() for cell in row]
                while cells and not cells[-1]:
                    cells.pop()
                if cells:
                    yield self._first_line, cells, self._is_comment
        except csv.Error as error:
            raise located(self._path, self._first_line, f"{error}; check the quotes.") from None

    def _feed(self) -> Iterator[str]:
        size, spaces = 0, self._delimiter == " "
        for line, text in self._lines:
            if not self._spanned:
                self._first_line, size = line, 0
                self._is_comment = COMMENT_MARK.match(text) is not None
                if self._is_comment:
                    text = text.replace('"', "")
            size += len(text) + 1
            if size > LONGEST_ROW:
                cause = f"this row is longer than the limit of {LONGEST_ROW:,} characters."
                raise located(self._path, self._first_line, cause)
            self._spanned.append(text)
            yield (text.replace("\t", " ").strip() if spaces else text) + "\n"
        self._exhausted = True

    def _check_quotes(self) -> None:
        """A quoted cell may hold line breaks, but a stray quote must not swallow rows of data."""
        unquoted = (text.replace('"', "").split(self._delimiter) for text in self._spanned)
        if sum(count_numbers(map(str.strip, cells)) >= 2 for cells in unquoted) > 1:
            raise located(
                self._path,
                self._first_line,
                "a quote opens here and takes in later rows. Close it, or delete it.",
            )
