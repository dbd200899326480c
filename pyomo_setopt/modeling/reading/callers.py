"""Which of Pyomo's tools is looking at a component just now.

Pyomo calls no hook before a solve or a transformation. Where its tools ask a component the same
question, and it must tell them apart, it looks at the call stack.
"""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from types import FrameType
from typing import Any

from pyomo.contrib.appsi.base import Solver as AppsiSolver
from pyomo.contrib.solver.common.base import SolverBase
from pyomo.opt import OptSolver

SCALING = "pyomo.core.plugins.transform.scaling"
_TRANSFORMATION = "pyomo.core.base.transformation"


@dataclass(frozen=True)
class Callers:
    """The call into Pyomo that has led to this package; it is empty if the user came directly."""

    frames: list[FrameType]

    @classmethod
    def now(cls) -> Callers:
        frame, frames = inspect.currentframe(), []
        while frame is not None:
            if _module(frame).startswith("pyomo."):
                frames.append(frame)
            elif _module(frame) != "copy" and not _module(frame).startswith("pyomo_setopt."):
                break
            frame = frame.f_back
        return cls(frames)

    def include(self, *parts: str) -> bool:
        """Whether one of these texts is in the name of a calling module."""
        return any(part in module for module in map(_module, self.frames) for part in parts)

    @property
    def transform(self) -> bool:
        return self.include(_TRANSFORMATION)

    @property
    def solver(self) -> Any:
        """The innermost solver object among them, or None."""
        owners = (frame.f_locals.get("self") for frame in self.frames)
        return next(
            (o for o in owners if isinstance(o, OptSolver | SolverBase | AppsiSolver)), None
        )


def _module(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "")
