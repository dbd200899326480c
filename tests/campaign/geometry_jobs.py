"""Conversions and set relations, judged on the sets before their change of units."""

import math
from fractions import Fraction

import numpy as np

import pyomo_setopt as so
from tests.campaign import exact
from tests.campaign.cases import as_argument
from tests.campaign.shapes import EPSILON, Frame, Shape, by_rows, fractions, polygon
from tests.campaign.verdicts import require

# The small integers of nearly each shape magnify a rounding error of its data by less than this.
CONDITION = 200
OUTSIDE = 0.02
EXISTS = {1: "", 2: "A", 3: "A", 4: "B", 5: "B", 6: "AB"}


def conversion(rng, solver):
    frame = Frame.draw(rng, rng.integers(2, 5))
    shape = Shape.draw(rng, len(frame.units), 6 if len(frame.units) < 4 else 5)
    if rng.random() < 0.1:
        rows, bounds = shape.inequalities()
        w = rows[rng.integers(len(rows))] if len(rows) else np.zeros(shape.dimension, dtype=int)
        beyond = -shape.support(w)[0] - 1
        empty = by_rows(rng, frame, np.vstack([rows, -w]), np.append(bounds, beyond), True)
        require(empty.is_empty and not len(empty.points), "an empty set has points")
    else:
        judge(rng, shape.given(rng, frame), shape, frame)


def sum_or_image(rng, solver):
    frame = Frame.draw(rng, rng.integers(2, 4))
    first, second = (Shape.draw(rng, len(frame.units), 4) for _ in range(2))
    if rng.random() < 0.6:
        total = first.given(rng, frame) + second.given(rng, frame.at_origin())
        return judge(rng, total, first + second, frame)
    target = Frame.draw(rng, rng.integers(1, 4))
    matrix = rng.integers(-2, 3, (len(target.units), first.dimension))
    image = first.given(rng, frame.at_origin()).image(
        target.units[:, None] * matrix / frame.units, target.out(0)
    )
    return judge(rng, image, first.image(matrix), target)


def projection(rng, solver):
    frame = Frame.draw(rng, rng.choice([2, 3, 4], p=[0.2, 0.6, 0.2]))
    shape = Shape.draw(rng, len(frame.units), 5)
    keep = rng.permutation(shape.dimension)[: rng.integers(1, shape.dimension)]
    shadow = shape.given(rng, frame, form="rows").project(keep)
    target = Frame(frame.units[keep], frame.offset[keep], frame.residue)
    rounding = frame.rounding + EPSILON * np.abs(frame.offset).max()  # its bounds are sums
    judge(rng, shadow, shape.image(np.eye(shape.dimension, dtype=int)[keep]), target, rounding)


def polygons(rng, solver):
    frame, sides = Frame.draw(rng, 2), int(rng.choice([4, 6, 8, 12, 16, 32]))
    shape, given = polygon(rng, frame, sides)
    if sides < 16 and rng.random() < 0.5:
        more = polygon(rng, frame.at_origin(), sides)
        shape, given = shape + more[0], given + more[1]
    count = judge(rng, given, shape, frame)
    # The last corner of a ring repeats the first only up to rounding, so it may count as written.
    require(
        count is None or sides <= count <= 2 * sides + 6,
        f"{count} vertices or sides of a {sides}-gon",
    )


def judge(rng, given, shape, frame, rounding=None):
    """Put one question to `given`. Return the number of points or rows, if it gave those."""
    d = shape.dimension
    directions = np.vstack([np.eye(d, dtype=int)[rng.integers(d)], rng.integers(-3, 4, (5, d))])
    check = rng.choice([check_supports, check_points, check_rows, check_contains])
    require(not given.is_empty, "it is called empty")
    return check(given, shape, frame, directions, CONDITION * (rounding or frame.rounding))


def check_supports(given, shape, frame, directions, error):
    require(given.is_bounded == (not shape.rays.any()), f"is_bounded is {given.is_bounded}")
    for w, found in zip(directions[:3], given.support(directions[:3] / frame.units), strict=True):
        found = found if math.isinf(found) else Fraction(found) - w @ fractions(frame.offset)
        check_value("support", found, shape, w, error)


def check_points(given, shape, frame, directions, error):
    points, rays = frame.back(given.points), given.rays / frame.units
    rays = rays / np.abs(rays).max(axis=1, keepdims=True, initial=0)
    for w in [*directions, *-directions]:
        found = math.inf if (rays @ w > 1e-9).any() else (points @ w).max()
        check_value("points and rays", found, shape, w, error)
    require(given.contains(given.points[:2]).all(), "it does not contain its points")
    return len(points)


def check_value(name, found, shape, w, error):
    value = shape.support(w)[0]
    is_right = found == value or abs(found - value) <= error * np.abs(w).sum()
    if not is_right and math.isfinite(value) and shape.points.dtype != object:
        is_right = abs(found - value) <= rounded_support(shape, w, error / CONDITION) - value
    require(is_right, f"{name}: {float(found)} for {float(value)} along {w}")


def rounded_support(shape, w, rounding):
    """The support with each row moved out by its rounding, which a sliver magnifies far more."""
    rows, bounds = shape.inequalities()
    return -exact.minimize(-w, rows, fractions(bounds) + fractions(rounding * abs(rows).sum(1)))[0]


def check_rows(given, shape, frame, directions, error):
    rows, bounds = given.inequalities()
    points, inside = probes(shape, frame, [*directions, *-directions])
    excess = (fractions(points) @ fractions(rows).T - fractions(bounds)).astype(float)
    met = (excess <= np.outer(inside, error * np.abs(rows) @ frame.units)).all(axis=1)
    require((met == inside).all(), f"the inequalities say {met}")
    return len(rows)


def check_contains(given, shape, frame, directions, error):
    points, inside = probes(shape, frame, directions[:3])
    # In a projection, the rounding of a far coordinate moves the edges in the others. And where
    # there is no width to compare with, the manual forgives 1e-11 of a coordinate.
    has_width = not shape.rays.any() and (shape.points != shape.points[0]).any(axis=0).all()
    fair = np.where(
        inside, error <= CONDITION * frame.rounding, has_width or np.abs(frame.offset).max() < 1e7
    )
    if frame.residue or shape.points.dtype == object:  # as written, a corner may miss 0 by residue
        fair &= ~inside | (np.abs(points / frame.units) > 1e-9).all(axis=1)
    if frame.residue and np.abs(frame.offset).max() >= 1e4:  # it has moved the bounds as written
        fair &= ~inside
    require((given.contains(points[fair]) == inside[fair]).all(), "contains is wrong")


def probes(shape, frame, directions):
    """Points of the shape and points just off it, and which are which."""
    inside, outside = [shape.points[0] + 5 * shape.rays.sum(axis=0)], []
    for w in directions:
        if w.any() and (point := shape.support(w)[1]) is not None:
            inside.append(point)
            outside.append(point + OUTSIDE * w / np.abs(w).max())
    return frame.out(inside + outside), np.arange(len(inside + outside)) < len(inside)


def relation(rng, solver):
    frame = Frame.draw(rng, rng.integers(2, 4))
    shapes = {name: Shape.draw(rng, len(frame.units), 4) for name in "AB"}
    if rng.random() < 0.15:
        shapes["B"] = shapes["A"]
    if not any(shape.points.any() for shape in shapes.values()):
        frame.residue = False  # beside no other number, it would be data in a small unit
    A, B = (shape.given(rng, frame) for shape in shapes.values())
    normals, inner, cone = draw_cone(rng, frame)
    direction = inner * frame.units if rng.random() < 0.5 else None
    k = inner if direction is not None else frame.at_origin().back(cone.direction)
    rises = normals @ fractions(k)
    require((rises > 0).all(), "the default direction is not inside the cone")
    number, kind = int(rng.integers(1, 7)), rng.choice(["inf", "sup"])

    def value(shift):
        """With each of the cone's inequalities moved by `shift` in our coordinates."""
        return least_shift(shapes, number, normals, rises, shift * np.abs(normals).sum(axis=1))

    pair, sign = ((A, B), 1) if kind == "inf" else ((B, A), -1)
    result = so.scalarize(*pair, number, cone, direction, kind, as_argument(solver))
    found, expected = sign * result.value, value(0)
    if not math.isclose(found, expected, rel_tol=1e-12):
        side = 1 if found > expected else -1
        # The rounding of an unbounded set's rows grows with the distance at which it is met.
        reach = EPSILON * np.nan_to_num(abs(float(expected)), posinf=0) * float(np.abs(k).max())
        limit = value(Fraction(side * (CONDITION * frame.rounding + reach)))
        fair = side * (found - limit) <= 1e-12 * abs(limit) < math.inf
        require(fair, f"relation {number}: {found} for {float(expected)}")
    if math.isfinite(found) and rng.random() < 0.3:
        require(pair[0].contains(result.a) and pair[1].contains(result.b), "a or b is outside")
    if rng.random() < 0.5:
        before = so.precedes(A, B, number, cone, direction, solver=as_argument(solver))
        if before != (expected <= 0):  # the manual's allowance is 1e-13 of the terms
            is_close = before and value(-Fraction(2000 * frame.rounding)) <= 0
            require(is_close, f"relation {number}: precedes is {before} at {float(expected)}")


def draw_cone(rng, frame):
    """Integer normals, a point inside, and the `Cone` in the frame's units."""
    d = len(frame.units)
    if rng.random() < 0.4:
        return np.eye(d, dtype=int), rng.integers(1, 4, d), so.Cone.orthant(d)
    inner, rays = rng.integers(1, 4, d), rng.integers(-1, 4, (d + 1, d))
    rays = rays[rays @ inner > 0]
    if rng.random() < 0.5 and len(rays) and np.linalg.matrix_rank(rays) == d:
        normals = -Shape(np.zeros((1, d), dtype=int), rays).inequalities()[0]
        given = frame.stained(rng, rays, decisive=True) * frame.units
        return normals, rays.sum(axis=0), so.Cone.from_rays(given)
    normals = np.vstack([rays[: rng.integers(d + 1)], inner])
    given = frame.stained(rng, normals, decisive=True) / frame.units
    return normals, inner, so.Cone.from_normals(given)


def least_shift(shapes, number, normals, rises, extra):
    """The least t with normals @ (a - b) + extra <= t * rises, quantified as the relation says."""
    signed = {"A": shapes["A"].image(normals), "B": shapes["B"].image(-normals)}
    choosers = [signed[name] for name in EXISTS[number]]
    rivals = [signed[name] for name in "AB" if name not in EXISTS[number]]
    if number in (3, 5):
        origin = Shape(0 * choosers[0].points[:1], choosers[0].rays)
        if any(best_answer([origin], ray, rises) > 0 for ray in rivals[0].rays):
            return math.inf
        return max(best_answer(choosers, point + extra, rises) for point in rivals[0].points)
    if any((rival.rays > 0).any() for rival in rivals):
        return math.inf
    return best_answer(choosers, sum(rival.points.max(axis=0) for rival in rivals) + extra, rises)


def best_answer(shapes, target, rises):
    """The least t with target + a point of each shape <= t * rises, by the dual LP.

    Its variables are a price for each entry and the least price of a point of each shape.
    """
    count = len(shapes)
    rows = [[*-row, *[0] * count] for row in np.eye(len(rises), dtype=int)]
    for level, shape in zip(np.eye(count, dtype=int), shapes, strict=True):
        rows += [[*-point, *level] for point in shape.points]
        rows += [[*-ray, *0 * level] for ray in shape.rays]
    limits = [0] * len(rows) + [1, -1]
    rows += [[*rises, *[0] * count], [*-rises, *[0] * count]]
    return -exact.minimize([*-target, *[-1] * count], rows, limits)[0]


JOBS = {
    "conversion": (conversion, 6),
    "conversion-sum": (sum_or_image, 4),
    "conversion-projection": (projection, 3),
    "conversion-polygon": (polygons, 2),
    "relation": (relation, 15),
}
