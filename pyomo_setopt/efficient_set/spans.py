"""The efficient outcomes of a model without a lattice or a hull: segments and points."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats
from pyomo_setopt.efficient_set.pieces import Pieces
from pyomo_setopt.fronts import Image, VectorProgram
from pyomo_setopt.geometry import Cone, SearchRegion


@dataclass(frozen=True, eq=False)
class Spans:
    """A solution is efficient exactly if `axes @ y` is nowhere above a point of some span.

    Span i runs from `ends[i, 0]` to `ends[i, 1]`, without an end that is not `closed`. For the
    weakly efficient set some spans are corners that no outcome reaches, maybe at infinity.
    """

    axes: Floats
    ends: Floats
    closed: Flags
    is_weak: bool
    sizes: Floats
    """The size of the terms of the outcome at each end."""

    @classmethod
    def of(cls, image: Image, problem: VectorProgram, cone: Cone, weak: bool) -> Spans:
        assert image.scale is not None
        axes, segments = cone.normals / image.scale[:, None], image.findings.segments
        z = np.array(image.findings.points) @ axes.T
        on_segments = {place for segment in segments for place in segment[:2]}
        alone = [(place, place, True, True) for place in image.chosen if place not in on_segments]
        rows = np.array([*segments, *alone], dtype=np.intp)
        ends, closed = z[rows[:, :2]], rows[:, 2:] > 0
        terms = np.array([problem.sizes(each.unpacked()) for each in image.findings.solutions])
        sizes = terms[rows[:, :2]]
        if weak:
            corners = _corners(ends)
            nearest = np.abs(np.nan_to_num(corners, posinf=0.0)[:, None] - z).argmin(axis=1)
            own = terms[nearest].max(axis=1)
            ends = np.concatenate([ends[: len(segments)], corners[:, None].repeat(2, axis=1)])
            sizes = np.concatenate([sizes[: len(segments)], own[:, None].repeat(2, axis=1)])
            closed = np.ones(ends.shape[:2], dtype=bool)
        return cls(axes, ends, closed, weak, sizes)

    @property
    def units(self) -> Floats:
        """For each end and axis, the range; or less, where that dwarfs the end's own terms."""
        terms = self.sizes @ np.abs(self.axes.T)
        return np.where(terms > 0, np.minimum(tolerances.FAR_END * terms, 1.0), 1.0)

    @property
    def steps(self) -> Floats:
        """From each span's first end to its last."""
        first, last = np.nan_to_num(self.ends, posinf=0.0).transpose(1, 0, 2)
        return np.asarray(last - first)

    def trimmed(self, distance: float) -> Spans:
        """Each open end moved in, until it beats what dominates it by `distance` of its unit."""
        ends, steps = self.ends.copy(), self.steps
        for side, sign in ((0, 1), (1, -1)):
            rows = np.flatnonzero(~self.closed[:, side])
            if len(rows):
                lead = distance * self.units[rows, side, 1 - side]
                shares = np.minimum(lead / np.abs(steps[rows, 1 - side]), 0.5)
                ends[rows, side] += sign * shares[:, None] * steps[rows]
        return replace(self, ends=ends)

    def open_end_near(self, outcome: Floats, distance: float) -> Spans | None:
        """As one point: the open end that lies near an outcome once it is trimmed by `distance`."""
        offsets = np.abs(self.trimmed(distance).ends - self.axes @ outcome)
        near = (offsets <= distance * self.units).all(axis=2) & ~self.closed
        ends, sizes = (each[near][:1, None].repeat(2, axis=1) for each in (self.ends, self.sizes))
        closed = np.ones((1, 2), dtype=bool)
        return replace(self, ends=ends, closed=closed, sizes=sizes) if near.any() else None

    def pieces(self) -> Pieces:
        """The spans with their ends, open or not."""
        upper, steps = self.ends.max(axis=1), self.steps
        lower = np.full(upper.shape, -np.inf) if self.is_weak else self.ends.min(axis=1)
        slopes, levels = np.zeros(upper.shape), np.full(len(upper), np.inf)
        if (sloped := steps.any(axis=1)).any():
            slopes[sloped] = np.abs(steps[sloped, ::-1]) / np.abs(steps[sloped]).sum(
                1, keepdims=True
            )
            levels[sloped] = (slopes[sloped] * self.ends[sloped, 0]).sum(axis=1)
        return Pieces(self.axes, lower, upper, self.sizes.max(axis=1), slopes @ self.axes, levels)


def _corners(ends: Floats) -> Floats:
    """The local upper bounds between the spans."""
    if ends.shape[2] == 2:
        ends = ends[ends[:, 0, 0].argsort()]
        return np.column_stack([np.append(ends[:, 0, 0], np.inf), np.append(np.inf, ends[:, 1, 1])])
    region = SearchRegion(ends.shape[2])
    for point in ends[:, 0]:
        region.remove(point)
    return region.bounds
