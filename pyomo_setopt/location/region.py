"""`efficient_locations`: the whole efficient set of a location problem in the plane."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_setopt import outputs, tolerances
from pyomo_setopt.arrays import Floats, as_flag, as_matrix, as_points, read_only
from pyomo_setopt.errors import InputError, SetOptError, SizeLimitError
from pyomo_setopt.geometry import Gauge, vertices_of
from pyomo_setopt.location import outline
from pyomo_setopt.location.overlay import Overlay
from pyomo_setopt.location.staircases import EfficiencyTest, Group, cross

MOST_SIDES = 128
_LARGEST_COORDINATE = 1e100


@dataclass(frozen=True, eq=False, repr=False)
class EfficientRegion:
    """The efficient sites: `polygons`, `segments` outside them, and isolated `points`.

    Attributes:
        demand_points: the points given.
        gauge: the gauge given, or a tuple with that of each point.
        polygons: each an array of corners, anticlockwise; they have no holes and do not overlap.
        segments: an array of shape (n, 2, 2).
        points: the set is connected, so this has a row only if the set is one point.

    Example:
        >>> region = so.efficient_locations([[0, 0], [2, 1]], so.Gauge.l1(2))
        >>> region.contains([[1, 1], [3, 0]]).tolist()
        [True, False]
    """

    demand_points: Floats
    gauge: Gauge | tuple[Gauge, ...]
    weak: bool
    polygons: tuple[Floats, ...]
    segments: Floats
    points: Floats
    area: float
    _centre: Floats
    _far: float
    _test: EfficiencyTest
    _overlay: Overlay
    _outline: outline.Outline

    def contains(self, x: Any) -> Any:
        """Whether one point, or each row, is in the set, up to rounding."""
        points, single = as_points(x, "x", 2)
        margin = self._overlay.tolerance + tolerances.ROUNDING * self._far
        inside = self._test.holds(points - self._centre, margin)
        return bool(inside[0]) if single else inside

    @cached_property
    def frame(self) -> Floats:
        """Kon and Kushimoto's frame: the set's part on the rays from the demand points through the
        ball's vertices, as maximal segments in an array of shape (n, 2, 2).
        """
        lines = outline.frame(self._test, self._overlay, self._outline, self._far)
        return read_only(lines + self._centre)

    def plot(self, ax: Any = None, *, frame: bool | None = None) -> Any:
        """Draw the region, the demand points and, by default up to 200 of them, the frame."""
        return outputs.draw(self, ax=ax, frame=frame)

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """The set as one GeoJSON geometry."""
        groups = {
            "Polygon": [[[*ring.tolist(), ring[0].tolist()]] for ring in self.polygons],
            "LineString": self.segments.tolist(),
            "Point": self.points.tolist(),
        }
        geometries = [
            {"type": kind, "coordinates": parts[0]}
            if len(parts) == 1
            else {"type": f"Multi{kind}", "coordinates": parts}
            for kind, parts in groups.items()
            if parts
        ]
        if len(geometries) == 1:
            return geometries[0]
        return {"type": "GeometryCollection", "geometries": geometries}

    def __repr__(self) -> str:
        counts = f"{len(self.polygons)} polygons, {len(self.segments)} segments"
        return f"<EfficientRegion: area {self.area:.10g}, {counts}, {len(self.points)} points>"


def efficient_locations(points: Any, gauge: Any, weak: bool = False) -> EfficientRegion:
    """The sites x in the plane at which the distances gauge(x - d) to the points d are efficient.

    Args:
        points: the demand points, one a row.
        gauge: a `Gauge` in two dimensions, or a list with one for each point.
        weak: give the sites from which not every distance can fall at once.

    Returns:
        An `EfficientRegion`.

    Example:
        >>> float(so.efficient_locations([[0, 0], [2, 1]], so.Gauge.l1(2)).area)
        2.0
    """
    demand, weak = as_matrix(points, "points", 2), as_flag(weak, "weak")
    if not len(demand) or np.abs(demand).max() > _LARGEST_COORDINATE:
        raise InputError("points must have at least one row, and no coordinate beyond 1e100.")
    gauge = tuple(gauge) if np.iterable(gauge) and not isinstance(gauge, str) else gauge
    centre = demand[0]
    groups = _groups(demand - centre, gauge)
    test = EfficiencyTest(groups, weak)
    # An efficient site is no further from some demand point than another demand point is.
    stretch = max(
        np.linalg.norm(each.ball, axis=1).max() / cross(each.ball, each.sides).min()
        for each in groups
    )
    far = 4 * stretch * float(np.linalg.norm(np.ptp(demand, axis=0)))
    sines = np.abs(cross(test.directions[:, None], test.directions))
    rounding = (
        np.finfo(float).eps
        * (np.abs(demand).max() + far)
        / sines[sines > tolerances.PARALLEL].min()
    )
    for multiple in tolerances.SAME_PLACE:
        overlay = Overlay(test.directions, multiple * rounding or _LARGEST_COORDINATE**-3)
        found = outline.trace(test, overlay, far)
        if found is not None:
            break
    else:
        raise SetOptError(
            "The region's outline does not close, since some points differ by little more than "
            "rounding errors. Round the coordinates, or subtract a common origin."
        )
    return EfficientRegion(
        demand,
        gauge,
        weak,
        tuple(read_only(polygon + centre) for polygon in found.polygons),
        read_only(found.segments + centre),
        demand[: int(not found.polygons and not len(found.segments))],
        float(sum(map(outline.area, found.polygons))),
        centre,
        far,
        test,
        overlay,
        found,
    )


def _groups(points: Floats, gauge: Any) -> list[Group]:
    """One for each shape of ball. Its size weights a distance, which changes no efficient site."""
    if not isinstance(gauge, tuple):
        return [Group(points, _ball(gauge))]
    if len(gauge) != len(points):
        raise InputError(
            f"There are {len(points):,} points and {len(gauge):,} gauges. Give one gauge, or one "
            "for each point."
        )
    balls: list[Floats] = []
    labels: dict[int, int] = {}
    for key, each in {id(each): each for each in gauge}.items():
        ball = _ball(each)
        ball = ball / np.abs(ball).max()
        same = (
            label
            for label, other in enumerate(balls)
            if other.shape == ball.shape and np.abs(other - ball).max() <= tolerances.ROUNDING
        )
        labels[key] = next(same, len(balls))
        balls += [ball] * (labels[key] == len(balls))
        if sum(map(len, balls)) > MOST_SIDES:
            raise SizeLimitError(
                f"The balls of different shapes have more than {MOST_SIDES} sides in all. "
                "Let similar points share a gauge."
            )
    owners = np.array([labels[id(each)] for each in gauge])
    return [Group(points[owners == label], ball) for label, ball in enumerate(balls)]


def _ball(gauge: Any) -> Floats:
    """The vertices of a planar gauge's ball, anticlockwise."""
    if not isinstance(gauge, Gauge) or gauge.dimension != 2:
        raise InputError(
            f"gauge must be a Gauge in the plane, such as so.Gauge.l1(2), not {gauge!r}."
        )
    ball = vertices_of(gauge)
    if len(ball) > MOST_SIDES:
        raise SizeLimitError(
            f"The gauge's ball has {len(ball)} sides, and the limit is {MOST_SIDES}."
        )
    return ball[np.argsort(np.arctan2(ball[:, 1], ball[:, 0]))]
