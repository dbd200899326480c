"""A front as a CSV file."""

from __future__ import annotations

import csv
from typing import TextIO

from pyomo_setopt import outputs
from pyomo_setopt.errors import InputError
from pyomo_setopt.formats.text import replacing
from pyomo_setopt.fronts import Front, contents_of


@outputs.write_csv.register
def _write_file(front: Front, path: outputs.FilePath, *, solutions: bool = False) -> None:
    with replacing(path) as stream:
        write_rows(front, stream, solutions=solutions)


def write_rows(front: Front, stream: TextIO, *, solutions: bool = False) -> None:
    """A header, then one row for each point, in numbers that read back exactly."""
    link = contents_of(front).link if solutions else None
    if solutions and link is None:
        raise InputError("This front belongs to no model, so its solutions have no columns.")
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_as_text, [*front.names, *(link.names if link else [])]))
    for point, stored in zip(front.points.tolist(), contents_of(front).stored, strict=True):
        writer.writerow(point + (link.values(stored).tolist() if link else []))


def _as_text(name: str) -> str:
    """A name on one line that a spreadsheet will not take for a formula."""
    name = " ".join(name.splitlines())
    return (
        f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) or name[:1] == "\t" else name
    )
