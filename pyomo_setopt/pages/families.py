"""The page of a family of sets."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_setopt import outputs
from pyomo_setopt.errors import InputError, SolverError
from pyomo_setopt.fronts import LinearSubproblems, Packed, Settings, VectorProgram
from pyomo_setopt.fronts.extreme import find_extreme_points
from pyomo_setopt.geometry import AnySet, Cone, FiniteSet, read_set
from pyomo_setopt.modeling.reading import decisions
from pyomo_setopt.pages.page import Page, check_size, page_of
from pyomo_setopt.set_optimization import SetFamily, link_of, summary
from pyomo_setopt.status import Status


@outputs.page.register
def _page(family: SetFamily, path: outputs.FilePath | None, solutions: Any = True) -> Page:
    found, link, cone = link_of(family)
    if not found.solutions:
        raise InputError(f"The {family.status} family has no set to show.")
    names, rows = decisions(solutions, link.model, map(Packed, found.solutions))
    check_size(len(found.solutions), len(names))
    is_worst = family.relation == "upper"
    sets = [_shape(each, cone, is_worst) for each in family.sets]
    check_size(sum(len(each["points"]) for each in sets), 3 * cone.dimension)
    data = {
        "title": ", ".join(family.names),
        "summary": "; ".join(filter(None, [summary(family), family.message])),
        "names": family.names,
        "worst": is_worst,
        "convex": not isinstance(family.sets[0], FiniteSet),
        "sets": sets,
        "decisions": names,
        "values": list(rows),
    }
    return page_of("family.js", data, path)


def _shape(given: AnySet, cone: Cone, is_worst: bool) -> dict[str, Any]:
    """The points to draw; and pieces normals @ y >= offsets, whose union the set meets or beats."""
    normals, sign = cone.normals, -1 if is_worst else 1
    if isinstance(given, FiniteSet):
        points = given.points
        pieces = [(normals, normals @ point) for point in points]
    else:
        lifted = read_set(given, "")[0].lifted()
        problem = VectorProgram(lifted.program, sign * lifted.matrix, sign * lifted.offset)
        model = LinearSubproblems(problem, normals)
        image = find_extreme_points(model, cone, Settings(), weak=True)
        if image.status is Status.STOPPED:
            raise SolverError(f"The outline of a set was not found: {image.message}.")
        points, pieces = sign * image.points, [(image.normals, image.offsets)]
    if is_worst:
        pieces = [(normals, (points @ normals.T).max(axis=0))]
    return {"points": points[np.argsort(points[:, 0])], "pieces": pieces}
