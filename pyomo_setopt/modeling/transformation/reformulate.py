"""The transformation "setopt.reformulate", which turns a model's terms into constraints."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from pyomo.common.config import ConfigDict, ConfigValue, In
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData

from pyomo_setopt.deadline import Deadline
from pyomo_setopt.errors import InputError
from pyomo_setopt.modeling.reading import NO_KERNEL
from pyomo_setopt.modeling.transformation.plan import transform_terms


@pyo.TransformationFactory.register(
    "setopt.reformulate", doc="Turn set scalarizations and gauges into LP or MILP constraints."
)
class Reformulate(pyo.Transformation):
    """Replaces each term by the cheapest constraints that are exact for the way it is used.

    Applying it again starts afresh from the model as it then is. After an error the model is as
    it was.
    """

    CONFIG = ConfigDict("setopt.reformulate")
    CONFIG.declare(
        "targets",
        ConfigValue(None, description="The terms or blocks to transform; by default, all."),
    )
    CONFIG.declare(
        "disjunctions",
        ConfigValue(
            "bigm",
            In(["bigm", "hull", "keep"]),
            description='How the choices in a term become a MILP; "keep" is for a GDP solver.',
        ),
    )
    CONFIG.declare(
        "bilinear",
        ConfigValue(
            False,
            In([False, True]),
            description="Allow bilinear constraints, for a global solver, where no MILP is exact.",
        ),
    )
    CONFIG.declare(
        "accept_risks",
        ConfigValue(
            False,
            In([False, True]),
            description="Go on where a solver at its default tolerances may give a wrong answer.",
        ),
    )

    def _apply_to(self, model: Any, **options: Any) -> None:
        targets = options.pop("targets", None)
        try:
            config = self.CONFIG(options)
        except ValueError as error:
            raise InputError(
                f"setopt.reformulate takes {', '.join(self.CONFIG)}: {error}"
            ) from None
        if not isinstance(model, BlockData) or not model.is_constructed():
            raise InputError(
                "setopt.reformulate needs a concrete model. Call create_instance() on an "
                f"AbstractModel first. {NO_KERNEL}"
            )
        with PauseGC():  # it would walk the growing model again and again
            flags = {"bilinear": config.bilinear, "accept_risks": config.accept_risks}
            transform_terms(
                model, _blocks(model, targets), config.disjunctions, Deadline(), **flags
            )


def _blocks(model: Any, targets: Any) -> list[Any]:
    if targets is None:
        return [model]
    found = []
    for target in targets if isinstance(targets, list | tuple | set) else [targets]:
        if not isinstance(target, pyo.Block | BlockData) or target.model() is not model.model():
            raise InputError(f"The target {target} is not a term or a block of this model.")
        found += [target] if isinstance(target, BlockData) else list(target.values())
    return found
