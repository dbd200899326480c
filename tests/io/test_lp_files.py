"""MPS and LP files with several objectives, against the solvers that write and read them."""

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from tests import models
from tests.conftest import installed
from tests.io.test_model_files import SAVED, read

LP = r"""\ the base model
Maximize multi-objectives
  cost: Priority=1 Weight=-1 AbsTol=1e-06 RelTol=0
   x[0] + 7
  time: Priority=2 Weight=-3 AbsTol=1e-06 RelTol=0
   0.5 y(a-b) + .5y(a-b)
Subject To
 first: x[0] + 2 y(a-b)
   >= 2
 - 2e0 x[0] - y(a-b) + 1 =< -1
Bounds
 0 <= x[0] <= 3
 y(a-b) <= +Infinity
End
"""


@pytest.mark.parametrize("saved", SAVED)
def test_an_lp_file_as_people_save_it(tmp_path, saved):
    m = read(tmp_path, "lp", SAVED[saved](LP))
    assert m.front.solve().points == pytest.approx(models.BASE_POINTS + [7, 0])
    assert m.front.lexicographic().point.tolist() == [9, 0]
    assert m.front.lexicographic([0]).point.tolist() == [7, 2]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("End", "", "ends without End"),
        ("Maximize multi-objectives", "", "line 3: an LP file starts with"),
        (" multi-objectives", "", "line 3: a sign is needed"),
        ("Weight=-3", "Wait=3", "line 5: 'Wait' is none of"),
        ("x[0] + 7", "[ x[0] ^ 2 ] / 2", "line 4: .*must be linear"),
        (">= 2", ">= 2 x[0]", "line 9: a line break is needed"),
        (">= 2", "= 1 -> x[0] >= 2", "line 9: .*must be linear"),
        ("+ 2 y", "+ 2,5 y", "line 8: a relation is needed"),
        ("End", "SOS\nEnd", "line 14: the section SOS"),
        ("0 <= x[0] <= 3", "x[0] <= -3", "negative upper bound"),
        ("End", " y(a-b) >= 1\nSemis\n y(a-b)\nEnd", "needs finite bounds"),
    ],
)
def test_a_bad_lp_file_gets_its_line_and_cause(tmp_path, old, new, cause):
    with pytest.raises(so.InputError, match=cause):
        read(tmp_path, "lp", LP.replace(old, new))


def drawn(seed):
    """A Gurobi model with three objectives, and every kind of variable for odd seeds."""
    installed("gurobi_direct")
    import gurobipy

    rng = np.random.default_rng(seed)
    model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
    model.Params.MIPGap = 0
    kinds = "CIBSNC" if seed % 2 else "CCCCCC"
    x = [model.addVar(*((0, 1) if k == "B" else (2, 9)), vtype=k) for k in kinds]
    x[0].LB = -4
    for row in rng.uniform(1, 9, (3, 6)):
        model.addConstr(row @ x <= 3 * row.sum())
    for k, row in enumerate(rng.uniform(-9, 9, (3, 6))):
        slack = float(rng.choice([1e-6, 2.5])) if seed % 2 else 1e-6
        level, weight = int(rng.integers(3)), float(rng.choice([-2, 1, 0.5]))
        model.setObjectiveN(row @ x + 10 * k, k, level, weight, slack, name=f"goal{k}")
    model.ModelSense = int(rng.choice([-1, 1]))
    return model


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("seed", range(12))
def test_priorities_and_weights_as_gurobi_follows_them(tmp_path, suffix, seed):
    model = drawn(seed)
    model.write(path := str(tmp_path / f"model.{suffix}"))
    model.optimize()
    expected = [model.getObjective(k).getValue() for k in range(3)]
    assert so.read_model(path).front.lexicographic().point == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("seed", range(4))
def test_what_cplex_writes(tmp_path, suffix, seed):
    installed("cplex_direct")
    import cplex

    drawn(seed).write(first := str(tmp_path / "first.lp"))
    model = cplex.Cplex(first)
    model.write(path := str(tmp_path / f"model.{suffix}"))
    model = cplex.Cplex(path)
    model.parameters.mip.tolerances.mipgap.set(0)
    model.solve()
    expected = [model.solution.multiobj.get_objective_value(k) for k in range(3)]
    assert so.read_model(path).front.lexicographic().point == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("suffix", ["mps", "mop"])
def test_scip_and_highs_read_what_we_write(tmp_path, suffix):
    installed("scip_direct")
    import pyscipopt

    m = models.linear(
        [[-1 / 3, 2, -1]], [[1, -1, 2]], [7.5], {0: (-3, 4), 1: (-1, None), 2: (0, None)}
    )
    m.x[2].domain = pyo.Integers
    m.f[0].set_value(m.f[0].expr + 100)
    so.write_model(m.front, path := tmp_path / f"model.{suffix}")
    path = str(path.rename(tmp_path / "model.mps"))
    scip, highs = pyscipopt.Model(), highspy.Highs()
    scip.readProblem(path)
    scip.optimize()
    highs.readModel(path)
    highs.run()
    values = [scip.getObjVal(), highs.getObjectiveValue(), so.read_model(path).front.ideal()[0]]
    assert values == pytest.approx([m.front.ideal()[0]] * 3)
