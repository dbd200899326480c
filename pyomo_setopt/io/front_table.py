"""A front as a table: a CSV file, or a data frame."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from pyomo_setopt import outputs
from pyomo_setopt.arrays import as_flag
from pyomo_setopt.extras import require
from pyomo_setopt.fronts import Front, contents_of
from pyomo_setopt.io.text import replacing
from pyomo_setopt.modeling.reading import decisions


@outputs.write_csv.register
def _write_file(front: Front, path: outputs.FilePath, **options: Any) -> None:
    with replacing(path) as stream:
        write_rows(front, stream, **options)


def write_rows(
    front: Front, stream: TextIO, *, solutions: Any = False, segments: bool = False
) -> None:
    write_table(stream, *_table(front, solutions, segments))


def write_table(stream: TextIO, header: list[str], rows: Iterable[list[Any]]) -> None:
    """A header, then the rows, in numbers that read back exactly."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_as_text, header))
    writer.writerows(rows)


@outputs.data_frame.register
def _data_frame(front: Front, *, solutions: Any = False, segments: bool = False) -> Any:
    pandas = require("pandas", "pandas")
    header, rows = _table(front, solutions, as_flag(segments, "segments"))
    listed = list(rows)
    return pandas.DataFrame(listed, columns=header, dtype=None if listed else float)


def _table(front: Front, solutions: Any, segments: bool) -> tuple[list[str], Iterator[list[Any]]]:
    """A row for each point, or for each end of each segment."""
    contents = contents_of(front)
    header, rows, stored = list(front.names), front.points.tolist(), contents.stored
    if segments:
        ends = zip(front.segments.reshape(-1, len(header)).tolist(), front.closed.flat, strict=True)
        rows = [[*end, place // 2, bool(is_closed)] for place, (end, is_closed) in enumerate(ends)]
        header += ["segment", "closed"]
        stored = [solution for pair in contents.segment_ends for solution in pair]
    names, values = decisions(solutions, contents.link, stored)
    taken = set(header)  # as by an objective that is one variable
    header += [f"{name} (variable)" if name in taken else name for name in names]
    return header, (row + more for row, more in zip(rows, values, strict=True))


def _as_text(name: str) -> str:
    """A name on one line that a spreadsheet will not take for a formula."""
    name = " ".join(name.splitlines())
    return (
        f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) or name[:1] == "\t" else name
    )
