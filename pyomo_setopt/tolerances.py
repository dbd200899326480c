"""Every numerical tolerance of the package. Each is relative to the scale that its note names."""

# The contract

INFINITE = 1e20
"""The size from which a bound is infinite; absolute."""

TINY = 1e-12
"""The size below which solvers drop a coefficient, so that it is ambiguous; absolute."""

ROW = 1e-12
"""Share of its own terms by which a checked point may break a row, or its duals miss a cost."""

RESOLUTION = 1e-11
"""Share of their own terms by which two outcomes must differ."""

WIDENING = 1e-9
"""Share of its terms by which a row is widened at most, if the model is infeasible as written."""

STRAY_ENTRY = 1e-15
"""Size, and share of the largest, below which an entry of a ray or a normal is 0."""

SAME_ANSWER = 1e-7
"""Share of a value by which it may differ with and without the model's tiny coefficients."""

NOISE = (1e-13, 1e-21, 0.0)
"""Shares of its largest entry below which a solver's vector is set to 0, as tries for the check."""

# Solvers

FEASIBILITY = 1e-9
"""Violation that an in-process solver may leave in a row whose coefficients are about 1."""

LEAST_PIVOT = 1e-7
"""The smallest entry of a scaled LP's tableau that is divided by."""

OPTIMALITY = 1e-11
"""Wrong-signed reduced cost, relative to the largest cost, that still counts as optimal."""

MIP_FEASIBILITY = (1e-8, 1e-7)
"""What HiGHS may leave in a MILP's rows and integers: at first, and in a rougher solve."""

ROUNDED_SOLUTION = 1e-6
"""Violation of a row, relative to its terms, that rounding a MILP's integers may cause."""

INTEGRALITY = 1e-9
"""Distance from an integer that an in-process solver may leave in an integer variable."""

MIP_OBJECTIVE = 1e-13
"""Share of the incumbent's value by which GLPK's branch and bound may miss a better one."""

PRINTED_DIGITS = 2e-7
"""Error in a value read from a solver's text output, relative to the value (CBC: 8 digits)."""

PRINTED_ZERO = 1e-11
"""Value that such a solver may print for 0; this is absolute, like the solver's tolerances."""

# Sizes in a scaled program, which are absolute

HEADROOM, LEGROOM = 2.0**16, 2.0**10
"""How far a variable's values should at most lie above and below its unit."""

LARGEST_ENTRY, LARGEST_TERM = 2.0**13, 2.0**20
"""The largest coefficient of a row, and its largest product with a value."""

TOO_LARGE = 2.0**24
"""A value in a solution that calls for a new unit."""

OUT_OF_SIGHT = 2.0**30
"""A bound that would cost a solver its digits, and is left out unless it matters."""

# Checking each solve

NEGLIGIBLE = 1e-150
"""A coefficient that is read as 0 in any units, since products with it underflow."""

PENALTY = 2.0**14
"""Factor by which one step of a variable must outweigh a MILP's known solution to be a penalty."""

DATA = 2e-15
"""Rounding error of a row's bound, relative to it and to the row's terms: a few last digits."""

DERIVED_BOUND = 1e-14
"""Share of a row's terms by which a bound that follows from it is widened."""

CLEAR_DUAL = 1e-9
"""Reduced cost or dual, relative to the largest cost, from which its bound binds every optimum."""

DELICATE, DELICATE_FOR_GLPK = 1e6, 1e4
"""Ratio of a scaled row's coefficients from which each claim on a MILP gets a second opinion."""

# Floats as fractions

STEP_DIGITS, SHORT_DECIMAL, SAME_SLOPE = 10, 13, 14
"""Digits up to which a number gives a lattice's step, is converted exactly, equals another."""

SIMPLE_DENOMINATOR = 10_000
"""The largest denominator of a fraction that a float is taken to stand for."""

UNDERFLOW = 1e-290
"""Share of a row's largest entry below which a float product may have lost its sign."""

# Geometry

ROUNDING = 1e-13
"""Share of a sum's terms that rounding in the data can explain; a smaller result counts as 0."""

NARROW = 1e-3
"""Share of its terms below which a set's width lowers the incidence tolerance in proportion."""

SLIVER = 1e-9
"""Share of its length below which a set's thickness leaves its rounded facets too vague."""

CLEAR_SIGN = 1e-9
"""Share of a sum's terms above which its floating-point sign is trusted over exact arithmetic."""

CLEAR_DISTANCE = 1e-6
"""Distance of a unit vector from a cone above which least squares is trusted to separate them."""

MEMBERSHIP = 1e-11
"""Violation of an inequality, relative to its terms, that `contains` forgives by default."""

MEMBERSHIP_WIDTH = 1e-7
"""The most that this may be of the set's width, unless the last digits are coarser than that."""

MIXED_UNITS = 1e4
"""Ratio between the terms of an LP's rows from which its optimum is made exact."""

LP_VALUE = 1e-9
"""Error in the optimum of an LP, relative to the spread of its data."""

# Terms in models

PLAIN_SIZES = (2.0**-4, 2.0**10)
"""Sizes of a row or a variable that a solver at its defaults takes as they are; absolute."""

SMALLEST_COEFFICIENT = 2.0**-19
"""Size to which a row's smallest coefficient is lifted; HiGHS drops one below 1e-9."""

LARGEST_ACTIVITY = 2.0**26
"""Size of a row's terms above which their rounding comes near a solver's tolerance of 1e-7."""

FAR_RHS = 2.0**13
"""Size of the numbers in a row's bound from which their rounding can empty a flat set; absolute."""

EXACT_RHS = 2.0**16
"""Units in the last place of those numbers of which a bound without rounding is a multiple."""

LEAST_STEP = 2.0**-21
"""The smallest move of a variable beside which a bound counts as far; absolute."""

FINEST_UNIT = 2.0**-20
"""Share of the user's own unit, or of a smaller range, below which no unit is chosen."""

COPY_OUTSIDE = (2.0**-7, 2.0**17)
"""Sizes outside which a user's variable enters our rows through a scaled stand-in; absolute."""

BOUND_MARGIN = 2.0**-4
"""Share of its range by which a bound moves outwards, if it cannot stay as it was computed."""

BOUND_NOISE = 1e-9
"""Rounding error in a computed bound, relative to its range, that solvers forgive."""

USERS_INTEGRALITY = 1e-5
"""The loosest default integrality tolerance among the usual solvers."""

SMALL_COST = 1e-6
"""Cost for a variable's unit that a default optimality tolerance of 1e-7 blurs; absolute."""

LEAST_BOUNDED = 1e-4
"""Size of a term below which a default feasibility tolerance of 1e-6 blurs a bound; absolute."""

FAR = 16
"""Distance from the origin, in its own widths, from which a set or a variable is centred."""

SOLVED_VALUE = 1e-6
"""Error, relative to its size, allowed in a value from the user's solver."""

# Fronts, in units of each objective's range over the front

NEW_POINT = 1e-9
"""Distance beyond a facet from which a point counts as new."""

INCIDENCE = (2e-12, 4e-12, 2e-13, 2e-14)
"""Distances within which a point lies on a facet, tried in turn until the hull closes up."""

LEAST_RANGE = 1e-4
"""Share of an objective's size that stands in for a smaller range, so rounding stays harmless."""

FIXED_TERMS = 1e-3
"""Share of an objective's constant, and of its terms at the variables' origin, in its size."""

FAR_END = 2.0**8
"""Ratio of a range to the terms of an outcome from which the other end counts as far."""

NEAR_END = 1e-4
"""Depth, in ranges, below which a zone is probed along steps of its own size."""

TILTS = (1e-4, 1e-7)
"""Shares of a positive weight added, in turn, to one that may lead to a weakly dominated point."""

DRAFT = 5e-3
"""MIP gap of a drafted point; for a drafted end, relative to the terms of its objective."""

AUGMENTATION = 1e-3
"""Share of the objectives' sum that is added to a Chebyshev distance, for efficient points."""

BOUND_MARGINS = (1e-13, 1e-11, 1e-9, 1e-8)
"""Shares of an objective's size by which a bound at its optimum is widened, if a solver fails."""

NONLINEAR_POINT = 1e-6
"""What `NEW_POINT` is for a nonlinear model."""

NONLINEAR_GAP = 1e-7
"""Distance between the value and the bound at which a nonlinear subproblem ends."""

NONLINEAR_ROW = 1e-8
"""What `ROW` is for a nonlinear model."""

INTERIOR_POINT = 1e-10
"""Residual and gap at which the conic solver stops, in a scaled program."""

SAME_END = 1e-4
"""Distance within which two solves must agree on a convex model's lexicographic optimum."""

SEMIDEFINITE = 1e-7
"""Times its order: how far below 0 a convex quadratic's eigenvalues may lie, at a unit diagonal."""

OPEN_END = (1e-6, 2e-5)
"""Distances from a segment's open end at which the pieces of `optimize` and `restrict` stop."""

NEAR_WINDOW = 1e-5
"""Distance from a window within which a known slice is excluded from its MILP."""

MILD_CONE = 1e6
"""Ratio of the objectives' effects in a cone's normals up to which one search resolves them."""

SAME_WEIGHTS = 1e-10
"""Distance within which the proof for one weight vector serves another."""

# Optimising over the efficient set

THICKER_FACES = (1e-12, 1e-10, 1e-8)
"""Shares of its terms by which a face is thickened, in turn, until it holds a solution."""

OFF_CENTRE = 64
"""Distance from the origin, in a variable's own units, from which the origin is moved to it."""

LARGEST_OUTCOME = 2.0**20
"""Size up to which the variables that `restrict` adds follow the user's own; absolute."""

CLEAR_MARGIN = 2.0**-18
"""The least margin in a row of `restrict`; at 1e-7 glpsol may find no solution; absolute."""

LARGE_BESIDE_BINARIES = 1e8
"""Size of a variable from which tying it to integer ones is a risk; absolute."""

POLYHEDRAL_GAP = 1e-7
"""Default gap for a convex criterion over an LP's efficient set, relative to its spread there."""

CONVEX_GAP = 1e-4
"""Default gap under convex constraints, relative to the criterion's spread."""

COARSE_GAP = 1e-2
"""The same where the work grows like 1 / gap or faster."""

# Set objectives, in units of each coordinate's scale

SET_GAIN, GIVEN_SET_GAIN = 1e-8, 2e-7
"""Distance by which a set must beat one that we have found, and one at a user's values."""

SET_MARGINS = (0.0, 1e-13, 1e-11, 1e-9)
"""Shares of their terms by which the bounds that keep a set are widened, if a solver fails."""

SET_TILTS = (1e-5, 1e-6, 1e-7)
"""Costs of a decision's step, tried in turn, under which a design that alone is optimal stays."""

SAME_STEP = 1e-9
"""Share of a lattice's step within which the outcomes of two scenarios are equal."""

# Files

PRINTED_TOTAL = 1e-4
"""Share by which a spreadsheet's total may differ from the sum of the numbers that it printed."""

# Location, in units of the rounding error of the largest coordinate

SAME_PLACE = (32, 512, 4, 8192)
"""Distances within which two corners are one, tried in turn until the outline closes."""

PARALLEL = 1e-12
"""Sine of the angle below which two directions of a ball are parallel; this is no distance."""
