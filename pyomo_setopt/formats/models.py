"""`read_model` and `write_model`, which choose a format by the file's suffix."""

from __future__ import annotations

import gzip
from pathlib import Path
from types import ModuleType
from typing import Any

import pyomo.environ as pyo

from pyomo_setopt.errors import InputError
from pyomo_setopt.formats import mop, vlp
from pyomo_setopt.formats.model_data import ModelData
from pyomo_setopt.formats.text import as_path, replacing
from pyomo_setopt.modeling.enumerator import EfficientEnumeratorData
from pyomo_setopt.outputs import FilePath

_FORMATS = {".vlp": vlp, ".mop": mop}


def read_model(path: FilePath) -> pyo.ConcreteModel:
    """The model in a .vlp or .mop file, which may be packed as .gz.

    It has the variables `x`, the constraints `rows`, the inactive `objectives`, each indexed as in
    the file, and the `EfficientEnumerator` `front`.
    """
    file = as_path(path)
    return _format(file).read(file).to_model(_unpacked(file).stem)


def write_model(enumerator: Any, path: FilePath) -> dict[int, str]:
    """Write an enumerator's model, with its terms expanded, as a .vlp or .mop file.

    The file numbers its columns. The result has the name of each of your variables by that number.
    """
    file = as_path(path)
    if not isinstance(enumerator, EfficientEnumeratorData):
        raise InputError(
            "write_model takes an EfficientEnumerator, such as m.front, "
            f"not {type(enumerator).__name__}."
        )
    data = ModelData.of(enumerator, _unpacked(file).suffix[1:].upper())
    text = "".join(f"{line}\n" for line in _format(file).lines(data))
    with replacing(file) as stream:
        stream.buffer.write(
            text.encode() if _unpacked(file) == file else gzip.compress(text.encode(), mtime=0)
        )
    return data.names


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _format(path: Path) -> ModuleType:
    suffix = _unpacked(path).suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"The name of {path} must end in .vlp or .mop, which says its format.")
    return _FORMATS[suffix]
