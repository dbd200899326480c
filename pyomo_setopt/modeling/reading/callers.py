"""Which of Pyomo's tools is looking at a component just now.

Pyomo calls no hook before a solve or a transformation, and both read a model through the same
methods. So a component that must tell them apart looks at the call stack.
"""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from types import FrameType

SCALING = "pyomo.core.plugins.transform.scaling"
_TRANSFORMATION = "pyomo.core.base.transformation"
# These print, walk and check a model. Every other part of Pyomo is taken to be solving it.
_ONLOOKERS = ("pyomo.core", "pyomo.common", "pyomo.util", "pyomo.dae")


@dataclass(frozen=True)
class Callers:
    """The call into Pyomo that has led to this package; it is empty if the user came directly."""

    modules: frozenset[str]
    outermost: FrameType | None

    @classmethod
    def now(cls) -> Callers:
        frame, outermost, modules = inspect.currentframe(), None, set()
        while frame is not None:
            module = frame.f_globals.get("__name__", "")
            if module.startswith("pyomo."):
                modules.add(module)
                outermost = frame
            elif not module.startswith("pyomo_setopt."):
                break
            frame = frame.f_back
        return cls(frozenset(modules), outermost)

    def include(self, *parts: str) -> bool:
        """Whether one of these texts is in the name of a calling module."""
        return any(part in module for module in self.modules for part in parts)

    @property
    def transform(self) -> bool:
        return _TRANSFORMATION in self.modules

    @property
    def solve(self) -> bool:
        """Whether a solver interface or a writer is among them."""
        if self.transform:
            return self.include("pyomo.repn.plugins")
        return not all(module.startswith(_ONLOOKERS) for module in self.modules)

    def notes(self) -> set[str]:
        """A set that lasts as long as this call into Pyomo."""
        if self.outermost is None:
            return set()
        return self.outermost.f_locals.setdefault("_setopt_notes", set())
