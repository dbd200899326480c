"""A front's solutions as the user reads them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from pyomo_setopt.arrays import Floats
from pyomo_setopt.errors import InputError

_SHOWN = 12  # values in a repr


class ModelLink(Protocol):
    """The way from a stored solution back to a model."""

    @property
    def names(self) -> list[str]: ...

    @property
    def fixed(self) -> dict[str, float]:
        """The values of the variables that were fixed."""

    @property
    def fingerprint(self) -> str: ...

    def values(self, solution: Any) -> Floats:
        """The values of the variables in `names`."""

    def true_values(self, solution: Any) -> Floats:
        """The same as `load` would leave them: a term's variable has no slack."""

    def load(self, solution: Any) -> None: ...


@dataclass(frozen=True, eq=False)
class Detached:
    """The link of a front that has its solutions by name, but no model."""

    names: list[str]
    fixed: dict[str, float]
    fingerprint: str

    def values(self, solution: Any) -> Floats:
        return solution.unpacked()

    true_values = values

    def load(self, solution: Any) -> None:
        raise InputError(
            "A result read from a file has no model. Pass it to solve(resume=...), "
            "or read its solutions."
        )


class Values(dict[str, float]):
    """A solution by the variables' names. A variable finds its value too.

    An indexed variable finds a dictionary by index, of those members that have a value here. A
    variable that was fixed finds the value that it had.
    """

    def __init__(self, values: Iterable[tuple[str, float]], fixed: dict[str, float]) -> None:
        super().__init__(values)
        self._fixed = fixed

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) or not hasattr(key, "is_indexed"):
            return super().__getitem__(key)
        members = key.items() if key.is_indexed() else [(None, key)]
        values = ((index, self.get(x.name, self._fixed.get(x.name))) for index, x in members)
        found = {index: value for index, value in values if value is not None}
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
    """`read` gives the values of the link's variables, from a stored solution."""

    def __init__(self, link: ModelLink, read: Callable[[Any], Floats], stored: list[Any]) -> None:
        self._link, self._read, self._stored = link, read, stored

    def __len__(self) -> int:
        return len(self._stored)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Solutions(self._link, self._read, self._stored[index])
        values = zip(self._link.names, self._read(self._stored[index]).tolist(), strict=True)
        return Values(values, self._link.fixed)

    def __repr__(self) -> str:
        return f"<{len(self):,} solutions of {len(self._link.names):,} variables>"
