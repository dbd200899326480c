"""Spread points, exact frontiers, priorities and compromises on disguised models."""

import math
from fractions import Fraction

import numpy as np

from tests.campaign import front_jobs, slices
from tests.campaign.cases import as_argument
from tests.campaign.front_jobs import SECONDS, ended
from tests.campaign.verdicts import require

FAMILIES = ("in_units", "far_away", "with_residue", "with_cone", "big_m", "fixed_charges", "loose")


class Case:
    """A feasible model of any family, and how finely its outcomes can be told apart."""

    def __init__(self, rng, *, two=False, cones=True, cents=True):
        while True:
            name = rng.choice([*FAMILIES, "in_units", *["cents"] * cents])
            if name == "with_cone":  # one that is plain in the plain units
                disguise = front_jobs.in_units(rng, rng.choice(["none", "some", "some"]))
                disguise = disguise.with_cone(rng, in_units=True) if cones else disguise
            else:
                disguise = getattr(front_jobs, name)(rng)
            if (len(disguise.y_units) == 2 or not two) and len(disguise.plain.vertices):
                break
        self.disguise, self.plain, self.model = disguise, disguise.plain, disguise.model()
        self.slices = slices.slices_of(self.plain)
        self.plain_error = front_jobs.resolution(disguise)[1] + 1e-12
        normals = (
            np.eye(len(self.plain.costs)) if self.plain.normals is None else self.plain.normals
        )
        self.normals, self.error = normals, np.abs(normals) @ self.plain_error

    def ordered(self, points):
        return self.disguise.plain_outcomes(points) @ self.normals.T

    def require_loaded(self, point):
        attained = self.plain.costs @ self.disguise.loaded(self.model)
        missed = np.abs(attained - self.disguise.plain_outcomes(point))
        require((missed <= self.plain_error).all(), "a solution misses its point")

    def require_nondominated(self, z):
        """No outcome may be as good in all entries, and better in one than any slope allows."""
        for axis, error in enumerate(self.error):
            corner = [Fraction(level) for level in z - 1e3 * error * np.eye(len(z))[axis]]
            room = slices.depth(self.slices, corner, list(map(Fraction, self.error)))
            require(room < -1e-3, f"{z} is dominated")


def spread(rng, solver):
    case = Case(rng)
    count, size = int(rng.integers(1, 13)), len(case.error)
    options = {"points": count}
    if rng.random() < 0.3:
        options = {"points": "spread", "relative_tolerance": 0.1 if size == 2 else 0.3}
        options["points"] = "spread" if size == 2 else 8
    found = case.model.front.solve(as_argument(solver), time_limit=SECONDS, **options)
    ended(found, "approximate", "complete")
    z, steps = case.ordered(found.points), case.normals @ (found.ranges / case.disguise.y_units)
    limit = math.inf if options["points"] == "spread" else options["points"]
    require(0 < len(z) <= limit, f"{len(z)} points")
    if len(z) < limit:
        blur = (case.error / np.abs(steps)).max() if steps.all() else math.inf
        allowed = options.get("relative_tolerance", 0) + blur
        require(
            found.relative_gap <= allowed, f"{len(z)} points leave a gap of {found.relative_gap}"
        )
    require((found.status == "complete") == (found.relative_gap == 0), "the status misses the gap")
    if (steps >= 1e-3 * np.abs(case.normals) @ (found.ranges / case.disguise.y_units)).all():
        gap = slices.true_gap(case.slices, z - case.error, steps)
        require(gap <= found.relative_gap, f"the gap is {float(gap)}, not {found.relative_gap}")
    index = int(rng.integers(len(z)))
    found.load(index)
    case.require_loaded(found.points[index])
    case.require_nondominated(z[index])
    if len(z) >= size or len(z) < limit:
        least = np.min([own.min(axis=0) for own in case.slices], axis=0).astype(float)
        require((z.min(axis=0) <= least + case.error).all(), "an end is missing")


def frontier(rng, solver):
    case = Case(rng, two=True, cents=False)
    found = case.model.front.solve(as_argument(solver), "all", time_limit=SECONDS)
    ended(found, "complete")
    parts = slices.frontier(case.slices)
    true = np.array([part[:2] for part in parts], dtype=float) / case.error
    closed = np.array([part[2:] for part in parts])
    points, ends = (case.ordered(each) / case.error for each in (found.points, found.segments))
    ours = np.concatenate([ends, points[:, None].repeat(2, axis=1)])
    for first, second in ((true, ours), (ours, true)):
        for point in np.concatenate([first[:, 0], first[:, 1], first.mean(axis=1)]):
            require(_excess(point, second) <= 1, f"{point * case.error} is not covered")
    levels = np.unique(true.reshape(-1, 2), axis=0).T
    if all(((steps := np.diff(np.sort(level))) > 10)[steps > 0].all() for level in levels):
        # Rounding the data may part two slices that meet, by less than the error.
        is_joint = (np.abs(ends[~found.closed][:, None] - points).max(axis=2) <= 1).any(axis=1)
        for name, first, second in (
            ("open end", true[~closed], ends[~found.closed][~is_joint]),
            ("isolated point", _isolated(true), _isolated(ours)),
        ):
            near = np.abs(first[:, None] - second).max(axis=2, initial=0) <= 3
            require(near.any(axis=0).all() and near.any(axis=1).all(), f"an {name} differs")
        is_single = is_joint.any() or len(points) == len(np.unique(np.round(points), axis=0))
        require(is_single, "a point is there twice")
    if len(ends):
        index, share = int(rng.integers(len(ends))), rng.random()
        found.load_segment(index, share)
        case.require_loaded([1 - share, share] @ found.segments[index])


def _excess(point, parts):
    """The least t for which some point of the parts is at most point + t."""
    first, steps = parts[:, 0] - point, parts[:, 1] - parts[:, 0]
    turn = steps[:, 0] - steps[:, 1]
    shares = np.clip((first[:, 1] - first[:, 0]) / np.where(turn == 0, 1, turn), 0, 1)
    return (first + shares[:, None] * steps).max(axis=1).min()


def _isolated(parts):
    is_point = (parts[:, 0] == parts[:, 1]).all(axis=1)
    points, ends = parts[is_point, 0], parts[~is_point].reshape(-1, 2)
    return points[(np.abs(points[:, None] - ends).max(axis=2, initial=0) > 3).all(axis=1)]


def priorities(rng, solver):
    case = Case(rng, cones=False)
    size = len(case.error)
    order = rng.permutation(size).tolist()
    slack = np.array([Fraction(int(n), 4) for n in rng.integers(0, 9, size) * (rng.random() < 0.5)])
    slack += Fraction(1, 64) * (slack > 0)  # which no tie meets
    best = case.model.front.lexicographic(
        order,
        slack.astype(float) * case.disguise.y_units,
        solver=as_argument(solver),
        time_limit=SECONDS,
    )
    ended(best, "optimal")
    case.require_loaded(best.point)
    z, optima = case.ordered(best.point), slices.lexicographic(case.plain, order, slack)
    for axis, optimum in zip(order, optima, strict=True):
        room = float(slack[axis]) * (axis != order[-1])
        if z[axis] > optimum + room + case.error[axis]:  # rounding may tighten the earlier limits
            tighter = np.maximum(slack - list(map(Fraction, case.error)), 0)
            worst = slices.lexicographic(case.plain, order, tighter)[order.index(axis)]
            require(z[axis] <= worst + room + case.error[axis], f"{z}, not {optima} in {order}")
    case.require_nondominated(z)


def compromise(rng, solver):
    case = Case(rng, two=True, cones=False)
    ends = np.array([slices.lexicographic(case.plain, order) for order in ([0, 1], [1, 0])])
    ideal, ranges = ends[:, 0], ends[::-1, 1] - ends[:, 0]
    weights = rng.integers(1, 4, 2)
    best = case.model.front.compromise(
        None, weights, solver=as_argument(solver), time_limit=SECONDS
    )
    ended(best, "optimal")
    case.require_loaded(best.point)
    case.require_nondominated(z := case.ordered(best.point))
    if (ranges > 1e3 * case.error).all():
        least = float(-slices.depth(case.slices, ideal, ranges / weights))
        error = 10 * (case.error * weights / ranges).max()
        require(abs(best.value - least) <= error, f"{best.value}, not {least}")
        require(((z - ideal) * weights / ranges).max() <= least + error, "it misses its value")


def over_a_frontier(rng, solver):
    """A weighted sum of the objectives, of any signs, is least at an end of a part."""
    while not (case := Case(rng, two=True, cones=False, cents=False)).plain.integer.any():
        pass
    weights, parts = rng.integers(-5, 6, 2), slices.frontier(case.slices)
    values = [
        (weights @ end, closed)
        for part in parts
        for end, closed in zip(part[:2], part[2:], strict=True)
    ]
    values += [(weights @ np.add(*part[:2]) / 2, True) for part in parts]
    least, attained = min(values)[0], min(value for value, closed in values if closed)
    x, front = case.disguise.plain_variables(case.model), case.model.front
    criterion = sum(float(a) * each for a, each in zip(weights @ case.plain.costs, x, strict=True))
    best = front.optimize(criterion, solver=as_argument(solver), time_limit=SECONDS)
    ended(best, "optimal", "approximate")
    error = float(np.abs(weights) @ case.error) * 1e3
    require(abs(best.value - least) <= error, f"{best.value}, not {float(least)}")
    if attained == least or attained > least + error:
        require(best.attained == (attained == least), f"attained is {best.attained}")
    case.require_loaded(best.point)
    worst = np.array([end for part in parts for end in part[:2]], dtype=float).max(axis=0)
    nadir = case.ordered(front.nadir(solver=as_argument(solver), time_limit=SECONDS))
    require((np.abs(nadir - worst) <= case.error).all(), f"the nadir is {nadir}, not {worst}")


JOBS = {
    "spread": (spread, 3),
    "frontier": (frontier, 3),
    "priorities": (priorities, 1.5),
    "compromise": (compromise, 1),
    "optimize.frontier": (over_a_frontier, 1),
}
