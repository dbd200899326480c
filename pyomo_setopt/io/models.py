"""`read_model` and `write_model`, which choose a format by the file's suffix."""

from __future__ import annotations

import gzip
from pathlib import Path
from types import ModuleType
from typing import Any

import pyomo.environ as pyo

from pyomo_setopt.arrays import as_flag
from pyomo_setopt.errors import InputError
from pyomo_setopt.io import lp, mop, vlp
from pyomo_setopt.io.model_data import ModelData
from pyomo_setopt.io.text import as_path, replacing
from pyomo_setopt.modeling.enumerator import EfficientEnumeratorData
from pyomo_setopt.outputs import FilePath

_FORMATS = {".vlp": vlp, ".mop": mop, ".mps": mop, ".lp": lp}


def read_model(path: FilePath) -> pyo.ConcreteModel:
    """The model in a .vlp, .mop, .mps or .lp file, which may be packed as .gz.

    It has the variables `x`, the constraints `rows`, the inactive `objectives`, each indexed as in
    the file, and the `EfficientEnumerator` `front`.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("small.lp").write_text("Minimize\\n z: x\\nSubject To\\n x >= 2\\nEnd\\n")
        >>> so.read_model("small.lp").front.ideal().tolist()
        [2.0]
    """
    file = as_path(path)
    return _format(file).read(file).to_model(_unpacked(file).stem)


def write_model(enumerator: Any, path: FilePath, *, accept_risks: bool = False) -> dict[int, str]:
    """Write an enumerator's model, with its terms expanded.

    Args:
        enumerator: an `EfficientEnumerator` in a model.
        path: a .vlp, .mop or .mps file; a further .gz packs it.
        accept_risks: the option of "setopt.reformulate".

    Returns:
        The name of each of your variables, by the number of its column in the file.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([0, 1], bounds=(0, 4))
        >>> m.demand = pyo.Constraint(expr=m.x[0] + 2 * m.x[1] >= 4)
        >>> m.front = so.EfficientEnumerator(objectives={"a": m.x[0], "b": m.x[1]})
        >>> so.write_model(m.front, "small.mop")
        {1: 'x[0]', 2: 'x[1]'}
    """
    file = as_path(path)
    if not isinstance(enumerator, EfficientEnumeratorData):
        raise InputError(
            "write_model takes an EfficientEnumerator, such as m.front, "
            f"not {type(enumerator).__name__}."
        )
    if _format(file) is lp:
        raise InputError("LP files are only read. Write a .mps, .mop or .vlp file.")
    name = _unpacked(file).suffix[1:].upper()
    data = ModelData.of(enumerator, name, as_flag(accept_risks, "accept_risks"))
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
        raise InputError(f"The name of {path} must end in .vlp, .mop, .mps or .lp, its format.")
    return _FORMATS[suffix]
