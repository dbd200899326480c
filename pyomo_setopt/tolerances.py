"""Every numerical tolerance of the package. Each is relative to the scale that its note names."""

# The contract

INFINITE = 1e20
"""The size from which a bound is infinite; absolute."""

TINY = 1e-12
"""The size below which solvers drop a coefficient, so that it is ambiguous; absolute."""

ROW = 1e-12
"""Share of its own terms by which a checked point may break a row, or its duals miss a cost."""

RESOLUTION = 1e-11
"""Share of their own terms by which two outcomes, or a point and a set, must differ."""

WIDENING = 1e-9
"""Share of its terms by which a row is widened at most, if the model is infeasible as written."""

STRAY_ENTRY = 1e-15
"""Size, and share of the largest, below which an entry of a ray or a normal is 0."""

SAME_ANSWER = 1e-7
"""Share of a value by which it may differ with and without the model's tiny coefficients."""

NONLINEAR_ROW = 1e-8
"""What `ROW` is for a nonlinear model."""

NONLINEAR_POINT = 1e-6
"""What `NEW_POINT` is for a nonlinear model."""

SEMIDEFINITE = 1e-7
"""Times its order: how far below 0 a convex quadratic's eigenvalues may lie, at a unit diagonal."""

# Rounding

DATA = 2e-15
"""Rounding error of a number of the model, relative to it: a few last digits."""

DERIVED_BOUND = 1e-14
"""Share of a row's terms by which a bound that follows from it is widened."""

ROUNDING = 1e-13
"""Share of a sum's terms that rounding in the data can explain; a smaller result counts as 0."""

CLEAR_SIGN = 1e-9
"""Share of its terms above which the sign of a computed sum, or of a dual, is trusted."""

UNDERFLOW = 1e-150
"""A factor so small that products with it may underflow."""

MARGINS = (0.0, 1e-13, 1e-11, 1e-9)
"""Shares of its terms by which a bound is widened, in turn, until a known solution meets it."""

STEP_DIGITS, SHORT_DECIMAL = 10, 13
"""Digits up to which a number gives a lattice's step, and up to which it is free of rounding."""

SIMPLE_DENOMINATOR = 10_000
"""The largest denominator of a fraction that a float is taken to stand for."""

# Solvers, on a scaled program

FEASIBILITY = 1e-9
"""Violation that a solver may leave in a bound, an integer, or a row with coefficients near 1."""

OPTIMALITY = 1e-11
"""Wrong-signed reduced cost, relative to the largest cost, that still counts as optimal."""

MIP_FEASIBILITY = (1e-8, 1e-7)
"""What HiGHS may leave in a MILP's rows and integers: at first, and in a rougher solve."""

LEAST_PIVOT = 1e-7
"""The smallest entry of a tableau that is divided by."""

INTERIOR_POINT = 1e-10
"""Residual and gap at which the conic solver stops."""

NOISE = (1e-13, 1e-21, 0.0)
"""Shares of its largest entry below which a solver's vector is set to 0, as tries for the check."""

PRINTED_DIGITS = 2e-7
"""Error in a value read from a solver's text output, relative to the value (CBC: 8 digits)."""

PRINTED_ZERO = 1e-11
"""Value that such a solver may print for 0; absolute."""

ILL_SCALED, ILL_SCALED_FOR_GLPK = 1e6, 1e4
"""Ratio of a row's coefficients from which each claim on a MILP gets a second opinion."""

# The user's own solver, at its defaults

SOLVED_VALUE = 1e-6
"""Error in a value of a solution that has not been checked, relative to its size."""

USERS_INTEGRALITY = 1e-5
"""The loosest default integrality tolerance among the usual solvers."""

SMALL_COST = 1e-6
"""Cost for a variable's unit that an optimality tolerance of 1e-7 blurs; absolute."""

LEAST_BOUNDED = 1e-4
"""Size of a term below which a feasibility tolerance of 1e-6 blurs a bound; absolute."""

LARGE_BESIDE_BINARIES = 1e8
"""Size of a variable from which tying it to integer ones is a risk; absolute."""

PLAIN_SIZES = (2.0**-4, 2.0**10)
"""Sizes of a row or a variable that it takes as they are; absolute."""

SMALLEST_COEFFICIENT = 2.0**-19
"""Size to which a row's smallest coefficient is lifted; HiGHS drops one below 1e-9."""

LARGEST_ACTIVITY = 2.0**26
"""Size of a row's terms above which their rounding comes near its tolerance of 1e-7."""

FAR_RHS = 2.0**13
"""Size of the numbers in a row's bound from which their rounding can empty a flat set; absolute."""

EXACT_RHS = 2.0**16
"""Units in the last place of those numbers of which a bound without rounding is a multiple."""

BOUND_MARGIN = 2.0**-4
"""Share of its range by which a rounded bound moves outwards; glpsol drops a narrower margin."""

CLEAR_MARGIN = 2.0**-18
"""The least margin in a row of `restrict`; at 1e-7 glpsol may find no solution; absolute."""

# Scaling

LARGE_RATIO, HUGE_RATIO = 2.0**10, 2.0**16
"""Ratios of two sizes from which the smaller is measured by itself, and the larger is loose."""

OFF_CENTRE = 16
"""Distance from the origin, in its own units, from which a variable or a set is centred."""

FINEST_UNIT = 2.0**-20
"""Share of the user's own unit, or of a smaller range, below which no unit is chosen."""

LARGEST_ENTRY, LARGEST_TERM = 2.0**13, 2.0**20
"""The largest coefficient of a scaled row, and its largest product with a value."""

TOO_LARGE = 2.0**24
"""A scaled value that calls for a new unit."""

LOOSE_BOUND = 2.0**30
"""A scaled bound that would cost a solver its digits, and is left out unless it matters."""

PENALTY = 2.0**14
"""Factor by which one step of a variable must outweigh a MILP's known solution to be a penalty."""

FAR_END = 2.0**8
"""Ratio of a front's range to the terms of an outcome from which the other end counts as far."""

# Geometry

NARROW = 1e-3
"""Share of its terms below which a set's width lowers the incidence tolerance in proportion."""

SLIVER = 1e-9
"""Share of its length below which a set's thickness leaves its rounded facets too vague."""

CLEAR_DISTANCE = 1e-6
"""Distance of a unit vector from a cone above which least squares is trusted to separate them."""

MEMBERSHIP_WIDTH = 1e-7
"""Share of a set's width that `contains` forgives at most, unless the last digits are coarser."""

MIXED_UNITS = 1e4
"""Ratio between the terms of an LP's rows from which its optimum is made exact."""

SAME_PLACE = (32, 512, 4, 8192)
"""Rounding errors within which two corners of a region of sites are one, tried in turn."""

PARALLEL = 1e-12
"""Sine of the angle below which two directions of a ball are parallel."""

# Searches, in units of each objective's range

NEW_POINT = 1e-9
"""Distance from a facet, or from a known point, at which a point counts as new."""

INCIDENCE = (2e-12, 4e-12, 2e-13, 2e-14)
"""Distances within which a point lies on a facet, tried in turn until the hull closes up."""

SAME_WEIGHTS = 1e-10
"""Distance within which the proof for one weight vector serves another."""

LEAST_RANGE = 1e-4
"""Share of an objective's size that stands in for a smaller range, so rounding stays harmless."""

FIXED_TERMS = 1e-3
"""Share of an objective's constant, and of its terms at the variables' origin, in its size."""

TILTS = (1e-4, 1e-7)
"""Shares of a positive weight added, in turn, to one that may lead to a weakly dominated point."""

AUGMENTATION = 1e-3
"""Share of the objectives' sum that is added to a Chebyshev distance, for efficient points."""

NEAR_END = 1e-4
"""Depth below which a zone is probed along steps of its own size."""

NEAR_WINDOW = 1e-5
"""Distance from a window within which a known slice is excluded from its MILP."""

DRAFT = 5e-3
"""MIP gap of a drafted point; for a drafted end, relative to the terms of its objective."""

THICKER_FACES = (1e-12, 1e-10, 1e-8)
"""Shares of its terms by which a face is thickened, in turn, until it holds a solution."""

OPEN_END = (1e-6, 2e-5)
"""Distances from a segment's open end at which the pieces of `optimize` and `restrict` stop."""

MILD_CONE = 1e6
"""Ratio of the objectives' effects in a cone's normals up to which one search resolves them."""

SAME_END = 1e-4
"""Distance within which two solves must agree on a convex model's lexicographic optimum."""

NONLINEAR_GAP = 1e-7
"""Gap at which a nonlinear subproblem ends, or a convex criterion over an LP's efficient set."""

CONVEX_GAP, COARSE_GAP = 1e-4, 1e-2
"""Default gaps of a criterion under convex constraints; the second if the work grows as 1 / gap."""

SET_GAIN, GIVEN_SET_GAIN = 1e-8, 2e-7
"""Distance by which a set must beat one that we have found, and one at a user's values."""

SET_TILTS = (1e-5, 1e-6, 1e-7)
"""Costs of a decision's step, tried in turn, under which a design that alone is optimal stays."""

# Files

PRINTED_TOTAL = 1e-4
"""Share by which a spreadsheet's total may differ from the sum of the numbers that it printed."""
