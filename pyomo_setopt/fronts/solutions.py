"""A front's solutions as the user reads them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from pyomo_setopt.arrays import Floats

_SHOWN = 12  # values in a repr


class ModelLink(Protocol):
    """The way from a stored solution back to a model."""

    @property
    def names(self) -> list[str]: ...

    @property
    def fingerprint(self) -> str: ...

    def values(self, solution: Any) -> Floats:
        """The values of the variables in `names`."""

    def true_values(self, solution: Any) -> Floats:
        """The same as `load` would leave them: a term's variable has no slack."""

    def load(self, solution: Any) -> None: ...


class Values(dict[str, float]):
    """A solution by the variables' names. A variable finds its value too.

    An indexed variable finds a dictionary by index, of those members that have a value here. A
    variable that is fixed in the model finds the value that it has there.
    """

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) or not hasattr(key, "is_indexed"):
            return super().__getitem__(key)
        members = key.items() if key.is_indexed() else [(None, key)]
        found = {
            index: self.get(x.name, x.value)
            for index, x in members
            if x.name in self or getattr(x, "fixed", False)
        }
        if not found and key.ctype.__name__ != "Var":
            raise KeyError(f"{key.name} is no variable; load the solution, and then read its value")
        if not found:
            raise KeyError(f"{key.name} is in no objective and no constraint of this result")
        return found if key.is_indexed() else found[None]

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(key) if isinstance(key, str) else self.get(key) is not None

    def get(self, key: Any, default: Any = None) -> Any:
        try:
            return self[key]
        except KeyError:
            return default

    def __repr__(self) -> str:
        if len(self) <= _SHOWN:
            return super().__repr__()
        return (
            f"{str(dict(itertools.islice(self.items(), _SHOWN)))[:-1]}, ... {len(self):,} in all}}"
        )


class Solutions(Sequence[Any]):
    """`read` gives the values of the variables in `names`, from a stored solution."""

    def __init__(self, names: list[str], read: Callable[[Any], Floats], stored: list[Any]) -> None:
        self._names, self._read, self._stored = names, read, stored

    def __len__(self) -> int:
        return len(self._stored)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Solutions(self._names, self._read, self._stored[index])
        return Values(zip(self._names, self._read(self._stored[index]).tolist(), strict=True))

    def __repr__(self) -> str:
        return f"<{len(self):,} solutions of {len(self._names):,} variables>"
