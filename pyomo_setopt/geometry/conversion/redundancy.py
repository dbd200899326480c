"""Removing the homogeneous rows that the others imply, also where a conversion is too large."""

import numpy as np
from scipy.optimize import nnls

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.errors import SizeLimitError
from pyomo_setopt.geometry.conversion import rank, representations
from pyomo_setopt.geometry.conversion.exact import ExactDescription, approximate, integer_row


def irredundant(rows: np.ndarray, judged: np.ndarray | None = None) -> np.ndarray:
    """Rows that generate the same cone, none of them implied by the rest.

    An equation among inequalities, or a line among generators, comes as two opposite rows.
    `judged` stands in for the rows in every decision, such as a rounded copy.
    """
    judged = rows if judged is None else judged
    cone = _converted(judged, 0)
    if cone is None:
        return rows[needed(judged)]
    return representations.both_ways(rows[cone.facets], rows[cone.equations])


def irredundant_inequalities(inequalities: np.ndarray, first: int) -> np.ndarray:
    """The same for a nonempty polyhedron, whose `first` rows come from equations."""
    rows = representations.with_positive_row(inequalities)
    cone = _converted(rows, first + 1)
    if cone is None:
        return rows[1:][needed(rows)[1:]]
    # A facet that holds no point says 0 <= 1, once the equations are put into it.
    proper = (cone.rays[:, 0] > 0).astype(int) @ cone.on_facet > 0
    return representations.both_ways(rows[cone.facets[proper]], rows[cone.equations])


def _converted(rows: np.ndarray, first: int) -> representations.Converted | None:
    try:
        with representations.at_most(
            representations.SMALL if rows.shape[1] > 4 else 10 * representations.SMALL
        ):
            return representations.convert(rows, first)
    except SizeLimitError:
        return None


def needed(rows: np.ndarray) -> Flags:
    """Which rows remain when each in turn is dropped if the remaining ones imply it."""
    test = _Implication(rows)
    keep = np.ones(len(rows), dtype=bool)
    for index in reversed(range(len(rows))):
        keep[index] = False
        keep[index] = not test.holds(index, keep)
    return keep


def implies(rows: np.ndarray, target: np.ndarray) -> bool:
    """Whether `target` is a combination of `rows` with weights that are not negative."""
    others = np.arange(len(rows) + 1) > 0
    return _Implication(np.vstack([target, rows])).holds(0, others)


class _Implication:
    """Least squares settles the clear cases, and the exact engine those that it leaves open."""

    def __init__(self, rows: np.ndarray) -> None:
        self._rows = rows
        exact = rows.dtype == object
        floats = approximate(np.array([integer_row(row) for row in rows])) if exact else rows
        self._floats: Floats = floats
        self._scaled = rank.equilibrated(floats / rank.column_units(floats))
        self._tolerance = 0.0 if representations.is_exact(rows) else tolerances.ROUNDING

    def holds(self, target: int, others: Flags) -> bool:
        candidates = np.flatnonzero(others)
        if not len(candidates):
            return not self._floats[target].any()
        try:
            weights, distance = nnls(self._scaled[candidates].T, self._scaled[target])
        except RuntimeError:  # it did not converge
            weights, distance = np.zeros(len(candidates)), 0.0
        if distance > tolerances.CLEAR_DISTANCE:
            return False
        cone = ExactDescription(self._rows.shape[1], limit=representations.current_limit())
        for index in candidates[weights > 0]:
            cone.add(self._rows[index])
        while True:
            generators = representations.both_ways(cone.exact_rays, cone.lines)
            outside = generators[self._negative(generators, np.array([target]))[:, 0]]
            if not len(outside):
                return True
            cutting = candidates[self._negative(outside[:1], candidates)[0]]
            if not len(cutting):
                return False
            cone.add(self._rows[cutting[0]])

    def _negative(self, vectors: np.ndarray, indices: np.ndarray) -> Flags:
        """Whether each integer vector has a negative product with each of the indexed rows."""
        shadows, rows = approximate(vectors), self._floats[indices]
        products, terms = shadows @ rows.T, np.abs(shadows) @ np.abs(rows).T
        if self._tolerance:
            return products < -self._tolerance * terms
        negative = products < 0
        unclear = (np.abs(products) <= tolerances.CLEAR_SIGN * terms) & (terms > 0)
        for row in np.flatnonzero(unclear.any(axis=0)):
            exact = integer_row(self._rows[indices[row]])
            negative[unclear[:, row], row] = vectors[unclear[:, row]] @ exact < 0
        return negative
