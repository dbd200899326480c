"""How large each variable is, whatever its unit, and which coefficients are residue."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pyomo_setopt import tolerances
from pyomo_setopt.arrays import Flags, Floats, Integers
from pyomo_setopt.solvers.programs.program import LinearProgram
from pyomo_setopt.solvers.programs.witnesses import Witnesses

_MOST_ROUNDS = 30
_WIDENINGS = 16  # both ends, a row's terms and its limit, over a few rounds


@dataclass(frozen=True, eq=False)
class Magnitudes:
    """The smallest and the largest distance from `centre` that matters, for each variable."""

    centre: Floats
    least: Floats
    most: Floats
    known: Flags
    """Whether anything testified."""
    spans: Floats
    """The ranges that bounds allow, however loose; 0 where there is none."""
    stated: Floats
    """The distance of the farthest bound as written that is not loose."""

    @property
    def units(self) -> Floats:
        """The user's own unit where that suits both ends, else the nearest one that does."""
        return _compromise(self.least, self.most)


def measure(
    program: LinearProgram,
    bounds: Floats,
    lasting: Flags | bool = True,
    centre: Floats | None = None,
    seen: Floats | None = None,
    floors: Floats | None = None,
    keeps_ranges: bool = True,
) -> Magnitudes:
    """The magnitudes within the implied `bounds`; `seen` are distances that solutions reached.

    Rows that are not `lasting` testify only of variables that have no range. What lies below a
    variable's floor is no witness. If it `keeps_ranges`, a written range still gives its own size.
    """
    centre = np.clip(0.0 if centre is None else centre, *bounds)
    centre = np.where(program.integer, np.round(centre), centre)
    n, rows, columns = program.n_cols, program.entry_rows, program.matrix.indices
    sizes, written = np.abs(program.matrix.data), written_bounds(program)
    stated = _stated_ranges(program, written, centre)
    blur = _blur(program, centre, stated)
    blur[_is_as_written(written, bounds)] = 0
    is_zero = (stated == 0) & ~program.integer & (np.abs(bounds) <= blur).all(axis=0)
    centre, bounds = np.where(is_zero, 0.0, centre), np.where(is_zero, 0.0, bounds)
    spans = _spans(program, bounds, centre, stated, blur)
    floors = np.zeros(n) if floors is None else floors
    is_kept = keeps_ranges & (written[0] < written[1]) & (written[1] < written[0] + floors)
    spans[(spans < floors) & ~is_kept] = 0
    # A bound on one side testifies as well, but not of its distance from a centre that is derived.
    own = np.where(spans > 0, spans, stated * (stated >= floors) * (centre == 0))
    levels = _levels(program, bounds, centre)[rows]
    per_unit = (np.broadcast_to(lasting, program.n_rows)[rows] | (spans == 0)[columns]) / sizes
    per_unit[(np.diff(program.matrix.indptr)[rows] == 1) & (own > 0)[columns]] = 0  # mere bounds
    declared = program.col_upper - program.col_lower
    is_loose = looks_loose(spans) | (
        looks_loose(declared) & (spans > declared / tolerances.LEGROOM)
    )
    is_open = (spans == 0) | (spans >= tolerances.LOOSE_RANGE[1])
    is_dubious = looks_tiny(program, tolerances.DUBIOUS_SHARE) & is_open[columns]
    finest = tolerances.DATA * np.abs(centre)  # no smaller step exists
    witnesses = Witnesses(
        program,
        spans,
        is_loose,
        own,
        floors,
        finest,
        levels,
        per_unit,
        looks_tiny(program),
        is_dubious,
    )
    least, most = witnesses.extremes()
    # Where each limit is met at the centre, only its distance from 0 is left to go by.
    distances = np.abs(centre) * ((least == 0) & (program.col_lower < program.col_upper))
    if (distances > tolerances.LEGROOM).any():
        far = replace(witnesses, own=np.where(distances > tolerances.LEGROOM, distances, own))
        least, most = np.where(least == 0, far.extremes(), [least, most])
    units = np.where(program.integer, 1.0, _compromise(least, most))
    known = units > 0
    if not known.all():
        units = balanced(program, units)
    least = np.where(known & ~program.integer, least, units)
    most = np.maximum(most, units)
    if seen is not None:
        least, most = np.maximum(least, seen / tolerances.HEADROOM), np.maximum(most, seen)
    return Magnitudes(centre, np.where(program.integer, 1.0, least), most, known, spans, stated)


def looks_loose(sizes: Floats) -> Flags:
    """Whether each is written as people write "large": once or twice a high power of ten."""
    least, certain = tolerances.LOOSE_RANGE
    loose = (sizes >= least) & (sizes < np.inf)
    if loose.any():
        powers = np.log10([sizes[loose], sizes[loose] / 2])
        is_round = (np.abs(powers - np.round(powers)) < tolerances.ROUND_NUMBER).any(axis=0)
        loose[loose] = is_round | (sizes[loose] >= certain)
    return loose


def looks_tiny(program: LinearProgram, share: float = tolerances.LEFTOVER) -> Flags:
    """Whether each entry, as it is written, is residue beside the largest of its row."""
    sizes = np.abs(program.matrix.data)
    return sizes <= share * program.row_maxima(sizes)[program.entry_rows]


def row_sizes(program: LinearProgram, magnitudes: Magnitudes) -> Floats:
    """A size that each row's largest term is sure to reach."""
    columns, sizes = program.matrix.indices, np.abs(program.matrix.data)
    typical = magnitudes.least * np.where(program.integer, tolerances.BIG_M_DISCOUNT, 1.0)
    return program.row_maxima(sizes * typical[columns])


def residue(program: LinearProgram, magnitudes: Magnitudes) -> Flags:
    """The entries whose whole effect over their variable's range is rounding error in their row.

    The less sure the range, the more evidence it takes: a written range is certain, and a
    coefficient that is tiny as written is suspect to begin with.
    """
    rows, columns, sizes = program.entry_rows, program.matrix.indices, np.abs(program.matrix.data)
    declared = np.maximum(
        program.col_upper - magnitudes.centre, magnitudes.centre - program.col_lower
    )
    certain = ((declared > 0) & (declared <= 2 * magnitudes.most))[columns]
    suspect = looks_tiny(program)
    share = np.where(certain, tolerances.ROW, tolerances.LEFTOVER)
    share[suspect] = tolerances.SUSPECT_RESIDUE
    # The witnesses may have been wrong, so only a suspect is judged on their word alone.
    moves = np.maximum(magnitudes.most[columns], magnitudes.spans[columns] * ~suspect)
    reach = moves + np.abs(magnitudes.centre)[columns]
    # Beside what looks like a big-M, a coefficient of an ordinary size is meant.
    switched = program.row_maxima(program.integer[columns] & looks_loose(sizes))[rows] > 0
    ordinary = np.where(program.integer[columns], tolerances.VISIBLE, tolerances.FEASIBILITY)
    share[switched & (sizes >= ordinary)] = 0
    room = row_sizes(program, magnitudes)[rows]
    # An entry that does nothing even at the farthest written bound needs no witness at all.
    farthest = np.maximum(np.abs(written_bounds(program)).max(axis=0), magnitudes.least)[columns]
    is_idle = (share > 0) & (sizes * farthest <= tolerances.ROW * room)
    return is_idle | (sizes * reach <= share * room)


def _compromise(least: Floats, most: Floats) -> Floats:
    first, second = most / tolerances.HEADROOM, least * tolerances.LEGROOM
    middle = np.clip(1.0, np.minimum(first, second), np.maximum(first, second))
    return np.clip(middle, least, most)


def _blur(program: LinearProgram, centre: Floats, stated: Floats) -> Floats:
    """The error of each variable's derived bounds, which may be all that is left of its range."""
    matrix, sizes, noise = program.matrix, np.abs(program.matrix.data), np.zeros(len(centre))
    terms = program.row_sums(sizes * np.abs(centre)[matrix.indices])
    errors = _WIDENINGS * tolerances.DERIVED_BOUND * terms[program.entry_rows] / sizes
    is_defined = (program.row_lower == program.row_upper)[program.entry_rows]
    is_defined &= stated[matrix.indices] == 0  # an equation may cancel to 0, with no bound in sight
    errors[(errors > tolerances.LEAST_RANGE * stated[matrix.indices]) & ~is_defined] = 0
    np.maximum.at(noise, matrix.indices, errors)
    return noise


def _own_limits(program: LinearProgram) -> tuple[Integers, Floats]:
    """Each variable's bounds, and those from each row on one variable; with their columns."""
    matrix = program.matrix
    rows = np.flatnonzero(np.diff(matrix.indptr) == 1)
    first = matrix.indptr[rows]
    limits = np.array([program.row_lower[rows], program.row_upper[rows]]) / matrix.data[first]
    ends = np.hstack([[program.col_lower, program.col_upper], np.sort(limits, axis=0)])
    return np.concatenate([np.arange(program.n_cols), matrix.indices[first]]), ends


def written_bounds(program: LinearProgram) -> Floats:
    """The tightest of each variable's own limits."""
    columns, ends = _own_limits(program)
    written = ends[:, : program.n_cols].copy()
    np.maximum.at(written[0], columns, ends[0])
    np.minimum.at(written[1], columns, ends[1])
    return written


def _is_as_written(written: Floats, bounds: Floats) -> Flags:
    """Whether each range is that of the variable's bounds and own rows, which have no error."""
    lower, upper = written
    return (lower < upper) & (2 * (bounds[1] - bounds[0]) > upper - lower)


def _spans(
    program: LinearProgram, bounds: Floats, centre: Floats, stated: Floats, blur: Floats
) -> Floats:
    """Each variable's implied range, or a stated one where the rows fix it; 0 for neither."""
    spans = bounds[1] - bounds[0]
    noise = np.maximum(tolerances.ROW * stated + tolerances.LEFTOVER**2, blur)
    fixed = spans <= tolerances.ROW * np.abs(centre) + noise
    wide = np.where(stated > 0, stated, program.col_upper - program.col_lower)
    spans = np.where(fixed, wide, spans)
    return np.where(np.isfinite(spans) & (spans > tolerances.ROW * np.abs(centre)), spans, 0.0)


def _stated_ranges(program: LinearProgram, written: Floats, centre: Floats) -> Floats:
    """How far each variable's farthest bound is, loose ones aside; rows on it alone count too.

    A bound is also loose if it lies far beyond a range that such rows state.
    """
    columns, ends = _own_limits(program)
    distances, stated = np.abs(ends - centre[columns]), np.zeros(program.n_cols)
    distances[np.isinf(distances) | looks_loose(distances)] = 0
    np.maximum.at(stated, columns, distances.max(axis=0))
    tight = np.abs(written - centre).max(axis=0)
    is_meant = tight > tolerances.ROW * (stated + np.abs(centre))
    return np.where(is_meant & (tight < stated / tolerances.HEADROOM), tight, stated)


def _levels(program: LinearProgram, bounds: Floats, centre: Floats) -> Floats:
    """How far each row's nearest limit is from the centre, also with its big-Ms switched."""
    matrix, rows, count = program.matrix, program.entry_rows, program.n_rows
    terms = matrix.data * centre[matrix.indices]
    activities = [np.bincount(rows, terms, count)]
    size = np.bincount(rows, np.abs(terms), count)
    if program.integer.any():
        steps = np.where(program.integer & np.isfinite(bounds), bounds - centre, 0.0)
        moves = np.sort(matrix.data * steps[:, matrix.indices], axis=0)
        activities += [activities[0] + np.bincount(rows, move, count) for move in moves]
    limits = np.array([program.row_lower, program.row_upper])[:, None]
    distances = np.abs(limits - np.array(activities))
    noise = _WIDENINGS * program.noise  # a derived centre has that of several rows
    distances[distances <= tolerances.ROW * (size + np.abs(limits)) + noise] = np.inf
    levels = distances.min(axis=(0, 1))
    return np.where(np.isfinite(levels), levels, 0.0)


def balanced(program: LinearProgram, units: Floats) -> Floats:
    """`units`, with those that are 0 chosen so that the terms of each row are alike."""
    rows, columns = program.entry_rows, program.matrix.indices
    logs, unknown = np.log2(np.abs(program.matrix.data)), units == 0
    powers = np.log2(np.where(unknown, 1.0, units))
    per_row = np.maximum(np.bincount(rows, minlength=program.n_rows), 1)
    per_column = np.maximum(np.bincount(columns, minlength=program.n_cols), 1)
    for _ in range(_MOST_ROUNDS):
        terms = logs + powers[columns]
        excess = terms - (np.bincount(rows, terms, program.n_rows) / per_row)[rows]
        steps = unknown * np.bincount(columns, excess, program.n_cols) / per_column
        if np.abs(steps).max() < 1:
            break
        powers -= steps
    return np.exp2(powers)
