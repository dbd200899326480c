"""Every minimal set of integer designs, by branch and bound over the designs.

A box of designs is dropped once a known set holds all outcomes of its LP relaxation. Each LP's
point rules out all known sets that miss it, so that few LPs decide a box.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats, cleaned_product, unit_vector
from pyomo_setopt.set_optimization import Found, Job, MovingBounds, SetSearch
from pyomo_setopt.set_optimization.designs.designer import Design, Designer, Outline
from pyomo_setopt.solvers import Session, open_session
from pyomo_setopt.status import Status

_UNPROVEN = "each set is minimal among those found only"


def find_integer_designs(problem: MovingBounds, job: Job, starts: list[Floats]) -> Found:
    """All decisions in the set are bounded integers. `starts` are good designs."""
    search = _IntegerSearch(problem, job)
    search.caveat = _UNPROVEN
    found = search.carry_out(lambda: search.complete(starts))
    found.solutions.sort(key=lambda x: x.tolist())
    return found


class _IntegerSearch(SetSearch):
    def __init__(self, problem: MovingBounds, job: Job) -> None:
        super().__init__("minimal designs", _Boxes(problem, job), job)
        self._problem, self._pool = problem, list[Design]()

    def complete(self, starts: list[Floats]) -> None:
        problem, self.found.solutions = self._problem, list(starts)
        boxes = [self.one(_Boxes.whole), *(np.tile(x[problem.used], (2, 1)) for x in starts)]
        while boxes:
            batch = [boxes.pop() for _ in range(min(self.run.slots, len(boxes)))]
            known = [_outline(design) for design in self._pool]
            answers = list(self.ask([(_Boxes.visit, box, known) for box in batch]))
            for box, answer in zip(batch, answers, strict=True):
                if isinstance(answer, Design):
                    self._add(answer, len(batch) > 1)
                elif answer:
                    boxes += self._halves(box)
            if len(self._pool) >= len(starts) or len(boxes) < 2:
                starts = []
                self.found.solutions = [d.solution[: problem.program.n_cols] for d in self._pool]

    def _halves(self, box: Floats) -> list[Floats]:
        """The half with the wider limits comes last, and so is searched first."""
        place, halves = int(np.ptp(box, axis=0).argmax()), [box.copy(), box.copy()]
        halves[0][1, place] = middle = box[:, place].sum() // 2
        halves[1][0, place] = middle + 1
        return halves[::-1] if self._problem.widening[self._problem.used[place]] < 0 else halves

    def _add(self, new: Design, may_be_late: bool) -> None:
        if not (may_be_late and any(self._holds(old, new) for old in self._pool)):
            self._pool = [old for old in self._pool if not self._holds(new, old)] + [new]

    def _holds(self, larger: Design, smaller: Design) -> bool:
        points = np.array([pin.point for pin in _outline(smaller).vertices])
        if _outline(larger).excess(points).max() > tolerances.SET_GAIN:
            return False
        box = np.tile(smaller.solution[self._problem.used], (2, 1))
        return not self.one(_Boxes.escapes, box, [_outline(larger)])


def _outline(design: Design) -> Outline:
    assert design.outline is not None
    return design.outline


class _Boxes(Designer):
    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k not in ("_lp", "_milp")}

    @cached_property
    def _lp(self) -> Session:
        return open_session(self._problem.joint.simplified().program.relaxed(), self.solver)

    @cached_property
    def _milp(self) -> Session:
        """For the integer variables that the set does not depend on."""
        program = self._problem.joint.simplified().program
        has_others = program.integer.sum() > len(self._problem.used)
        return open_session(program, self.solver) if has_others else self._lp

    def whole(self) -> Floats:
        size = self._problem.joint.program.n_cols
        axes = [unit_vector(size, column) for column in self._problem.used]
        least, most = ([self.minimize(self._lp, s * axis).value for axis in axes] for s in (1, -1))
        return np.ceil(np.array([least, most]) - tolerances.SOLVED_VALUE) * [[1], [-1]] + 0.0

    def visit(self, box: Floats, known: list[Outline]) -> Design | bool:
        """Whether a box may hold a set that no known one does; if it is one design, that."""
        if not self.escapes(box, known):
            return False
        if np.ptp(box, axis=0).any():
            return True
        self._milp.set_col_bounds(self._problem.used, *box)
        found = self.minimize(self._milp, np.zeros(self._problem.joint.program.n_cols))
        return Design(found.x, self.outline(found.x)) if len(found.x) else False

    def escapes(self, box: Floats, known: list[Outline]) -> bool:
        joint, left = self._problem.joint.simplified(), list(known)
        self._lp.set_col_bounds(self._problem.used, *box)
        if not left:
            return bool(len(self.minimize(self._lp, np.zeros(joint.program.n_cols)).x))
        while left:
            rival = left.pop()
            for normal in rival.normals:
                found = self.minimize(self._lp, cleaned_product(normal, joint.costs))
                if found.status is Status.INFEASIBLE:
                    return False
                if found.status is Status.UNBOUNDED:
                    break
                point = joint.outcome(found.x)[None]
                left = [each for each in left if each.excess(point)[0] <= tolerances.SET_GAIN]
                if rival.excess(point)[0] > tolerances.SET_GAIN:
                    break
            else:
                return False
        return True
