"""Text files as people save them, and writing that never leaves half a file."""

from __future__ import annotations

import gzip
import io
import math
import os
import re
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import chardet

from pyomo_setopt.errors import InputError, SizeLimitError

MOST_BYTES = 2**30
_PIECE = 2**16
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None, "\u200b": None}
)
_NUMBER = re.compile(
    r"[+-]?(\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|[+-]?inf(inity)?", re.ASCII | re.IGNORECASE
)


class LineError(Exception):
    """What is wrong with the line being read; `located` adds the file and the line's number."""


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not Path(path).name:
        raise InputError(f"A file's path is needed, not {path!r}.")
    return Path(path)


def located(path: Path, line: int, cause: object) -> InputError:
    return InputError(f"{path}, line {line}: {cause}")


class Text:
    """A file's text. It is kept as bytes, unpacked if they were gzip, and decoded as it is read."""

    def __init__(self, path: Path) -> None:
        self.path, self._data = path, _read_bytes(path)
        found = chardet.detect(self._data, max_bytes=MOST_BYTES, include_encodings=_ENCODINGS)
        if found["encoding"] is None:
            raise InputError(f"{path} is not a text file. Unpack it, or save it as plain text.")
        self._encoding = found["encoding"]
        self.ends_a_line = False
        """Whether the last of the `lines` so far has a line break."""

    def whole(self) -> str:
        return self._stream().read().lstrip("\ufeff")

    def lines(self) -> Iterator[tuple[int, str]]:
        """The numbered lines, with plain characters for those that word processors put in."""
        line, previous = 0, ""
        for text in self._stream():
            if end := text.rstrip(" \t"):
                self.ends_a_line = end.endswith(("\n", "\r", "\x1a"))
            if text != "\r\n" or not previous.endswith("\r"):  # CR CR LF is one line break
                line += 1
                content = text.rstrip("\r\n\x1a")
                yield line, content if content.isascii() else content.translate(_LOOKALIKES)
            previous = text

    def _stream(self) -> TextIO:
        return io.TextIOWrapper(io.BytesIO(self._data), self._encoding, "replace", newline="")


def _read_bytes(path: Path) -> bytes:
    try:
        _check_size(path, path.stat().st_size)
        with path.open("rb") as stream:
            data = _drain(path, stream)
    except SizeLimitError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    try:
        return _drain(path, gzip.open(io.BytesIO(data))) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error):
        raise InputError(
            f"{path} is not a text file, and as a gzip file it is damaged or cut short."
        ) from None


def _drain(path: Path, stream: io.BufferedIOBase) -> bytes:
    """All that a stream holds. A pipe or a packed file does not tell its size beforehand."""
    content = io.BytesIO()
    while content.write(stream.read(_PIECE)):
        _check_size(path, content.tell())
    return content.getvalue()


def _check_size(path: Path, size: int) -> None:
    if size > MOST_BYTES:
        raise SizeLimitError(f"{path} is larger than the limit of 1 GiB.")


def number(word: str, *, infinite: bool = False) -> float:
    """The value of a number with a decimal point."""
    if _NUMBER.fullmatch(word) is None:
        hint = "; write decimals with a point" * ("," in word)
        raise LineError(f"{shown(word)} is not a number{hint}.")
    value = float(word.lower().replace("d", "e"))
    if math.isinf(value) and not infinite:
        raise LineError(f"{shown(word)} is infinite, and a finite number is needed here.")
    return value


def put_once(table: dict[Any, Any], key: Any, value: Any) -> None:
    if table.setdefault(key, value) != value:
        raise LineError("an earlier line gives another value for the same place; delete one.")


def shown(text: str) -> str:
    """A piece of a file, for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


@contextmanager
def replacing(path: Any, *, encoding: str = "utf-8") -> Iterator[TextIO]:
    """A stream whose text becomes the file at `path` only if all of it was written."""
    target = Path(os.path.realpath(as_path(path)))
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        if as_path(path).exists() and not as_path(path).is_file():  # a pipe or a device
            draft = target = as_path(path)
        with draft.open("w", encoding=encoding, errors="replace", newline="") as stream:
            yield stream
            if draft != target:
                stream.flush()
                os.fsync(stream.fileno())
        if draft != target:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        if draft != target and draft.exists():
            draft.unlink()
