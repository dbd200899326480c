"""Making one solution minimal under "upper" or "set_less": replace it while a better one exists."""

from __future__ import annotations

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Floats
from pyomo_setopt.fronts import Interrupted
from pyomo_setopt.set_optimization import Found, Job, SetSearch, SetSubproblems

_MOST_ROUNDS = 100  # since the improvement is not known to end


class Improver(SetSubproblems):
    def better(self, x: Floats, share: float) -> Floats | None:
        """A solution whose set precedes that of x, and not the reverse by this share; if any."""
        raise NotImplementedError

    def lowered(self, x: Floats) -> Floats:
        """A solution that is no worse, by a step that costs less than `better`."""
        return x

    def minimal(self, x: Floats) -> Floats:
        for _ in range(_MOST_ROUNDS):
            x = self.lowered(x)
            if (better := self.better(x, tolerances.SET_GAIN)) is None:
                return x
            x = better
        raise Interrupted(
            f"a set still shrank after {_MOST_ROUNDS} rounds, so it is not proven minimal"
        )


def improved_by(model: Improver, job: Job, x: Floats, *, to_the_end: bool) -> Found:
    """A solution whose set strictly precedes that of x, if any; a minimal one, if `to_the_end`."""
    search = SetSearch("a minimal set", model, job)

    def improve() -> None:
        better = search.one(type(model).better, x, tolerances.GIVEN_SET_GAIN)
        if better is not None:
            best = search.one(Improver.minimal, better) if to_the_end else better
            search.found.solutions.append(best)

    return search.carry_out(improve)
