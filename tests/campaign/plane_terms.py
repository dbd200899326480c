"""Terms on polygons with small whole numbers, and their values from the definition, in fractions.

An entry (c, a, b) stands for c + a x[0] + b x[1], where x lies in the box that `GRID` spans.
"""

import itertools
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from tests.campaign.exact import dot

GRID = list(itertools.product(range(3), range(2)))
EXISTS = {1: "", 2: "A", 3: "A", 4: "B", 5: "B", 6: "AB"}
FORMS = ("points", "rows", "moving points", "image", "moving bounds")
CONES = ([[1, 0], [0, 1]], [[3, 1], [-1, 4]], [[2, -1], [-1, 3]], [[1, 2]], [[1, 0], [1, 1]])
SHAPES = (
    [[-1, 0], [0, -1], [2, 1]],
    [[1, 0], [0, 1], [-1, 0], [0, -1]],
    [[1, 2], [-2, -1], [1, -1], [-1, 1]],
    [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 2]],
)


def at(entries, x):
    """Nested lists of entries, at x."""
    if isinstance(entries[0], list):
        return [at(inner, x) for inner in entries]
    return entries[0] + entries[1] * x[0] + entries[2] * x[1]


@dataclass
class Polygon:
    """shift + conv(points), or shift + {matrix u : rows u <= limits}; both plus a ray."""

    form: str
    shift: list
    points: list = None
    rows: list = None
    limits: list = None
    matrix: list = None
    ray: list = None

    @property
    def is_flat(self):
        return all(len(_corners(self.rows, at(self.limits, x))) < 3 for x in GRID)

    def corners(self, x):
        points = at(self.points, x) if self.points else _corners(self.rows, at(self.limits, x))
        if self.matrix:
            matrix = at(self.matrix, x)
            points = [[dot(row, point) for row in matrix] for point in points]
        shift = at(self.shift, x)
        return [(point[0] + shift[0], point[1] + shift[1]) for point in points]


def _corners(rows, limits):
    found = set()
    for ((a, b), e), ((c, d), f) in itertools.combinations(zip(rows, limits, strict=True), 2):
        if det := a * d - b * c:
            u, v, sign = e * d - b * f, a * f - e * c, 1 if det > 0 else -1
            if all(
                sign * (p * u + q * v - h * det) <= 0
                for (p, q), h in zip(rows, limits, strict=True)
            ):
                found.add((Fraction(u, det), Fraction(v, det)))
    return found


def draw_polygon(rng, form):
    def entries(shape, moves, least=-3, most=3):
        slopes = rng.integers(-1, 2, (*shape, 2)) * moves
        return np.concatenate([rng.integers(least, most + 1, (*shape, 1)), slopes], -1).tolist()

    polygon = Polygon(form, entries((2,), rng.random() < 0.7))
    if form.endswith("points"):
        polygon.points = entries((rng.integers(1, 5), 2), form != "points")
        return polygon
    polygon.rows = SHAPES[rng.integers(len(SHAPES))]
    # Every limit stays at 0 or above, so the set is never empty.
    polygon.limits = entries((len(polygon.rows),), form == "moving bounds", 0, 3)
    for limit in polygon.limits:
        limit[0] -= min(at(limit, x) - limit[0] for x in GRID)
    if form == "image":
        polygon.matrix = entries((2, 2), True, -2, 2)
    return polygon


@dataclass
class Scalarization:
    A: Polygon
    B: Polygon
    relation: int
    kind: str
    normals: list
    direction: list

    @property
    def is_bilinear(self):
        sides = self.sides()
        return any(exists and p.form in ("moving points", "image") for p, exists in sides)

    def sides(self):
        """The set that precedes and the one that follows, and whether one point of each will do."""
        ordered = (self.A, self.B) if self.kind == "inf" else (self.B, self.A)
        return list(zip(ordered, (name in EXISTS[self.relation] for name in "AB"), strict=True))

    def value(self, x):
        """a precedes b + t k just if t >= n @ (a - b) / n @ k for each of the cone's normals n."""
        normals = (self.normals * 2)[:2]
        rises = [dot(normal, self.direction) for normal in normals]
        weights = [
            [entry * rise for entry in n] for n, rise in zip(normals, rises[::-1], strict=True)
        ]
        some, every = [(0, 0)], [(0, 0)]
        for (polygon, exists), sign in zip(self.sides(), (1, -1), strict=True):
            points = [[sign * dot(w, p) for w in weights] for p in polygon.corners(x)]
            total = {
                (p[0] + q[0], p[1] + q[1]) for p in (some if exists else every) for q in points
            }
            some, every = (total, every) if exists else (some, total)
        if self.relation not in (3, 5):
            every = [tuple(map(max, zip(*every, strict=True)))]
        best = [p for p in some if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in some)]
        value = max(_least_largest([(p[0] + y[0], p[1] + y[1]) for p in best]) for y in every)
        return Fraction(value, rises[0] * rises[1]) * (1 if self.kind == "inf" else -1)


def _least_largest(points):
    """The least, over a hull, of the larger coordinate: at a corner, or where both are equal."""
    crossings = (
        Fraction(a * d - b * c, a - b + d - c)
        for a, b in points
        for c, d in points
        if a > b and c < d
    )
    return min(itertools.chain(map(max, points), crossings))


def draw_scalarization(rng, forms=None, relation=None):
    forms = forms or [FORMS[index] for index in rng.integers(len(FORMS), size=2)]
    term = Scalarization(
        *(draw_polygon(rng, form) for form in forms),
        relation or int(rng.integers(1, 7)),
        ("inf", "sup")[rng.integers(2)],
        CONES[rng.integers(len(CONES))] if rng.random() < 0.6 else CONES[0],
        ([1, 1], [1, 1], [3, 2])[rng.integers(3)],
    )
    # A ray towards worse points for "exists", or better ones for "for all", changes nothing.
    for (polygon, exists), sign in zip(term.sides(), (1, -1), strict=True):
        if rng.random() < 0.15:
            ray = [1, 0] if term.normals == CONES[0] else [1, 1]
            polygon.ray = [sign * (1 if exists else -1) * entry for entry in ray]
    return term


BALLS = (
    [[1, 1], [1, -1], [-1, 1], [-1, -1]],
    [[1, 0], [0, 1], [-1, 0], [0, -1]],
    [[1, 0], [0, 2], [-1, -1]],
    [[2, 1], [0, 1], [-1, 2], [-3, 0], [1, -2]],
)


@dataclass
class Distance:
    """The least t for which `vector` lies in t times the ball {v : rows v <= 1}."""

    rows: list
    vector: list
    is_bilinear = False

    def value(self, x):
        return Fraction(max(dot(row, at(self.vector, x)) for row in self.rows))

    def corners(self):
        return sorted(_corners(self.rows, [1] * len(self.rows)))


def draw_distance(rng):
    vector = np.column_stack(
        [rng.integers(-2, 2, 2), rng.integers(-1, 2, (2, 2)) + 2 * np.eye(2, dtype=int)]
    )
    return Distance(BALLS[rng.integers(len(BALLS))], vector.tolist())
