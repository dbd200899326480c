"""Saved results as versioned JSON documents with a checksum; docs/files.md has their layouts."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pyomo_setopt import outputs
from pyomo_setopt.errors import InputError
from pyomo_setopt.io.text import Text, as_path, located, replacing

Document = dict[str, Any]
_PREFIX = "pyomo_setopt "


class Format(NamedTuple):
    version: int
    read: Callable[[Document], Any]


FORMATS: dict[str, Format] = {}
"""By what they hold: "front", "space" or "family"."""


def write_document(kind: str, content: Document, path: outputs.FilePath) -> None:
    document = {"format": _PREFIX + kind, "version": FORMATS[kind].version, **content}
    document["checksum"] = checksum(document)
    with replacing(path) as stream:
        stream.write(json.dumps(document, allow_nan=False) + "\n")


def checksum(document: Document) -> str:
    """A changed number in a proof would lose points without a sign, so changes are detected."""
    content = {key: value for key, value in document.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def plain(number: float) -> float | str:
    return number if np.isfinite(number) else str(number)


@outputs.restore.register(str)
@outputs.restore.register(os.PathLike)
def read_document(path: outputs.FilePath, wanted: str = "") -> Any:
    """The result in a file, which must be of the `wanted` kind if that is given."""
    file, what = as_path(path), wanted or "front or other result"
    try:
        document = json.loads(Text(file).whole())
    except json.JSONDecodeError as error:
        raise located(file, error.lineno, f"this is not a saved {what} ({error.msg}).") from None
    except InputError:
        raise
    except (RecursionError, ValueError):  # too deeply nested, or a number of thousands of digits
        document = None
    name = str(document.get("format")) if isinstance(document, dict) else ""
    if not name.startswith(_PREFIX) or (kind := name.removeprefix(_PREFIX)) not in FORMATS:
        raise InputError(f"{file} is not a {what} that save wrote.")
    if wanted and kind != wanted:
        raise InputError(f"{file} holds a {kind}, not a {wanted}. Read it with read_{kind}.")
    if document.get("version") not in range(1, FORMATS[kind].version + 1):
        raise InputError(
            f"{file} has format version {document.get('version')!r}, and this release reads "
            f"versions up to {FORMATS[kind].version}. Upgrade pyomo_setopt."
        )
    try:
        if document["checksum"] != checksum(document):
            raise ValueError("its content does not match its checksum")
        return FORMATS[kind].read(document)
    except (KeyError, TypeError, ValueError, IndexError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{file} is damaged ({cause}). Solve without it.") from None
