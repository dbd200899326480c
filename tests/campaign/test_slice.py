"""A quick slice of the campaign, and a check of its exact LP solver."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.campaign import cases, exact
from tests.conftest import installed

CASES_A_JOB = 6


@pytest.mark.parametrize("job", cases.jobs())
@pytest.mark.parametrize("solver", cases.SOLVERS)
def test_a_slice_of_the_campaign(job, solver):
    installed({"glpsol": "glpk"}.get(solver, solver))
    for number in range(CASES_A_JOB):
        if cases.solver_of(number) == solver:
            assert cases.verdict(job, 0, number) == ("right", ""), f"{job}:{number}"


@pytest.mark.parametrize(
    ("job", "seed", "number"),
    [
        pytest.param("front.big_m", 3, 110, id="one point behind a big-M"),
        pytest.param("front.residue", 104, 154, id="a variable that an integer holds at 0"),
        pytest.param("conversion-sum", 104, 15, id="a ray with residue that is mapped to 0"),
        pytest.param("relation", 103, 139, id="a small slanted segment far away"),
        pytest.param("term_enumerator", 103, 112, id="a term's value on its computed bound"),
        pytest.param("term_enumerator", 103, 120, id="a corner at residue in a unit of 1e8"),
        pytest.param("term_mixed", 103, 208, id="a corner at residue in a unit of 1e10"),
        pytest.param("term_mixed", 22, 54, id="a term used both ways, far from the origin"),
        pytest.param("all.residue", 104, 131, id="an optimum that CBC's preprocessing loses"),
        pytest.param("optimize.linear", 104, 443, id="a face with a slight normal"),
        pytest.param("restrict", 104, 514, id="a row that glpsol's presolver drops"),
        pytest.param("front.units", 104, 1543, id="a variable that is all rounding error"),
        pytest.param("front.offsets", 201, 911, id="a range that is only a bound's error"),
        pytest.param("conversion-polygon", 201, 73, id="a bound that allows for residue"),
        pytest.param("restrict", 201, 102, id="one point in a unit of 1e6"),
        pytest.param("restrict", 201, 547, id="one point that CBC's preprocessing would lose"),
        pytest.param("sets.robust", 2, 192, id="a variable that an equation cancels to 0"),
        pytest.param("sets.robust", 2, 245, id="the same, with bounds that miss 0"),
        pytest.param("sets.robust", 2, 295, id="a row that gives an integer a fractional bound"),
        pytest.param("all.residue", 401, 203, id="an integer's residue beside a round number"),
        pytest.param("optimize.frontier", 401, 214, id="an optimum on a limit that is left out"),
        pytest.param("optimize.frontier", 401, 173, id="a loose bound in a frame's units"),
        pytest.param("optimize.frontier", 401, 342, id="an open end beside a penalty"),
        pytest.param("front.residue", 401, 1217, id="a small range that rows state exactly"),
        pytest.param("nadir", 401, 1396, id="a bound that is residue"),
        pytest.param("term_mixed", 401, 310, id="a flat set whose bounds cross by rounding"),
        pytest.param("front.offsets", 401, 2294, id="a vertex that rounding splits"),
        pytest.param("optimize.linear", 401, 2893, id="a face whose cut loses a coefficient"),
        pytest.param("term_enumerator", 402, 101, id="a node at which GLPK's long steps abort"),
        pytest.param("term_mixed", 402, 479, id="a ray that only a dropped coefficient stops"),
        pytest.param("term_enumerator", 402, 367, id="the same, where a limit moves"),
        pytest.param("optimize.linear", 402, 1759, id="an equation on one far integer"),
        pytest.param("relation", 101, 1112, id="a corner that a far coordinate blurs"),
        pytest.param("front.big_m", 402, 650, id="a vertex that a big-M's rounding splits"),
        pytest.param("front.big_m", 402, 1617, id="the same, with bounds as rows"),
        pytest.param("front.offsets", 402, 595, id="the same, beside a far integer"),
        pytest.param("optimize.linear", 402, 432, id="a face that is lost without thickness"),
        pytest.param("optimize.linear", 402, 2277, id="a steep trade-off across a face"),
        pytest.param("nadir", 403, 74, id="one far point that derived bounds miss"),
        pytest.param("conversion", 402, 45, id="a flat set whose rounded rows cross"),
        pytest.param("relation", 401, 4425, id="a ray with residue from its set's rows"),
        pytest.param("restrict", 402, 675, id="a limit between two steps of a lattice"),
        pytest.param("spread", 404, 550, id="two zones that lead to twin outcomes"),
        pytest.param("relation", 404, 2486, id="a best answer at a blurred corner"),
        pytest.param("front.big_m", 404, 1068, id="a new origin that the solver cannot use"),
        pytest.param("term_enumerator", 405, 71, id="a far term beside a far integer"),
        pytest.param("term_enumerator", 405, 78, id="the same, with moving points"),
        pytest.param("frontier", 405, 585, id="residue in a row that an integer fills"),
        pytest.param("relation", 405, 2433, id="rays that cancel in all but a small unit"),
        pytest.param("relation", 405, 3035, id="the same, for a set given by rows"),
        pytest.param("conversion-sum", 405, 398, id="a proof that leans on a flat side's residue"),
        pytest.param("term_mixed", 401, 226, id="a bound just off 0, which glpsol would drop"),
        pytest.param("front.cones", 408, 179, id="a variable between two derived bounds"),
        pytest.param("front.cones", 408, 227, id="a tie far outside the front's range"),
        pytest.param("restrict", 408, 643, id="a milder cone that looks like residue"),
        pytest.param("sets.robust", 408, 170, id="a MILP that presolve calls infeasible"),
        pytest.param("front.big_m", 408, 2260, id="a part's solution beyond a dropped entry"),
        pytest.param("optimize.frontier", 409, 59, id="residue that narrows its own variable"),
        pytest.param("term_enumerator", 409, 42, id="a flat set that a far decision moves"),
        pytest.param("restrict", 409, 68, id="an efficient edge some thousands from 0"),
        pytest.param("front.cents", 410, 158, id="an optimum that HiGHS's presolver loses"),
        pytest.param("front.offsets", 410, 646, id="the same, beside continuous variables"),
        pytest.param("front.offsets", 411, 987, id="one point, blurred through an equation"),
        pytest.param("front.cones", 411, 1202, id="a gain that is only a limit's room"),
        pytest.param("front.big_m", 411, 1880, id="a solver's tolerance that is no small range"),
        pytest.param("front.units", 407, 990, id="an entry that holds its own variable at 0"),
        pytest.param("term_enumerator", 413, 98, id="two sizes that residue makes change places"),
        pytest.param("optimize.distance", 413, 88, id="an edge that a narrow cone barely leaves"),
        pytest.param("nadir", 413, 547, id="a vertex on such an edge alone"),
        pytest.param("term_units", 413, 1193, id="a price that glpsol's presolver overlooks"),
        pytest.param("front.open", 1, 682, id="one point, held by limits that are residue"),
        pytest.param("front.open", 1, 686, id="free variables, and one limit that is no residue"),
        pytest.param("front.open", 1, 1529, id="a variable whose one bound shows its size"),
        pytest.param(
            "front.open", 2, 673, id="a small variable that seems as vast as its neighbour"
        ),
        pytest.param("front.open", 2, 838, id="a small limit that is meant, beside residue"),
        pytest.param("front.open", 2, 2792, id="residue for a bound in a unit of 1e10"),
        pytest.param("front.profile", 1, 79, id="a line beside supplies that are residue"),
        pytest.param("front.profile", 2, 585, id="residue for a demand in a unit of 1e10"),
        pytest.param("front.profile", 2, 1374, id="a vast capacity that is meant"),
        pytest.param("front.open", 3, 21, id="a small variable with residue beside a vast one"),
        pytest.param("front.open", 5, 1452, id="a false giant that its neighbour lets move"),
        pytest.param("front.open", 6, 3674, id="one point, some of whose sizes are residue"),
        pytest.param("front.open", 6, 5917, id="a ray whose sizes are residue"),
        pytest.param("front.open", 6, 5997, id="entries that look tiny but agree in other units"),
        pytest.param("front.open", 7, 3276, id="a small size whose loss makes others incredible"),
        pytest.param("front.open", 7, 4194, id="two false giants that share the objectives"),
        pytest.param("front.profile", 7, 296, id="a line in another unit, and one supply"),
        pytest.param("front.open", 413, 29, id="a ray that needs an entry of 1e-14 of its row"),
        pytest.param("front.open", 413, 132, id="faint entries that agree with plain ones"),
        pytest.param("front.open", 413, 814, id="faint entries against one row of residue"),
        pytest.param("front.open", 413, 1042, id="open variables among limits that are residue"),
        pytest.param("term_enumerator", 416, 617, id="a moving limit that rests close to 0"),
        pytest.param(
            "term_enumerator", 416, 1248, id="a far value on a face that rounding empties"
        ),
        pytest.param("term_enumerator", 417, 2421, id="a far value beside a row's room"),
        pytest.param("term_enumerator", 417, 5321, id="a bound that only several rows' room moves"),
        pytest.param("term_enumerator", 417, 5771, id="a far flat set that rounding empties"),
        pytest.param("front.open", 419, 66, id="a small size whose loss makes residue of the rest"),
        pytest.param("priorities", 503, 109, id="a known solution that a penalty's room lets fit"),
        pytest.param("term_mixed", 502, 233, id="round limits that are meant, beside residue"),
        pytest.param("term_enumerator", 502, 224, id="the same, where a large value helps"),
        pytest.param("front.cones", 503, 496, id="a cone so flat that it seemed to hold a line"),
        pytest.param("relation", 503, 3058, id="an LP on which glpsol cycles"),
        pytest.param("front.vast", 503, 381, id="round limits that are meant, under a vast one"),
        pytest.param("conversion-polygon", 503, 924, id="an edge through 0 that is given twice"),
        pytest.param("term_mixed", 503, 1969, id="a round limit, vast only beside residue"),
        pytest.param("frontier", 413, 980, id="an end that a later slice improves by rounding"),
        pytest.param("front.offsets", 503, 3019, id="one far point that rounding has emptied"),
        pytest.param("restrict", 601, 325, id="a margin as large as glpsol's tolerance"),
        pytest.param("front.big_m", 601, 1253, id="a solver's rounding that a big-M forgives"),
        pytest.param("front.cones", 601, 1830, id="a facet that needs its tiny weight"),
        pytest.param("conversion", 601, 2370, id="a sliver whose rows magnify their rounding"),
        pytest.param("front.open", 601, 1229, id="a small row that alone shows a size"),
        pytest.param("front.open", 601, 1287, id="small rows that alone show the sizes"),
        pytest.param("term_enumerator", 601, 1522, id="a range that further residue hides"),
    ],
)
def test_rare_cases(job, seed, number):
    installed({"glpsol": "glpk"}.get(name := cases.solver_of(number), name))
    assert cases.verdict(job, seed, number) == ("right", "")


def test_the_exact_lp_solver_agrees_with_linprog():
    rng = np.random.default_rng(0)
    for _ in range(300):
        m, n = rng.integers(1, 8), rng.integers(1, 4)
        rows, limits = rng.integers(-2, 3, (m, n)), rng.integers(-2, 5, m)
        cost = rng.integers(-2, 3, n)
        peer = linprog(cost, rows, limits, bounds=(None, None), options={"presolve": False})
        value, x = exact.minimize(cost, rows, limits)
        assert float(value) == pytest.approx({0: peer.fun, 2: np.inf, 3: -np.inf}[peer.status])
        assert x is None or ((rows @ x <= limits).all() and cost @ x == value)
