"""pyaugmecon on one integer file, in its own interpreter; a second argument is a grid's size.

It prints its points, and then its seconds, solves and number of points.
"""

import json
import sys
import time
from pathlib import Path

import pyomo.environ as pyo
from pyaugmecon import PyAugmecon, PyAugmeconConfig

if __name__ == "__main__":
    given = json.loads(Path(sys.argv[1]).read_text())
    m = pyo.ConcreteModel()
    m.rows, m.obj_list = pyo.ConstraintList(), pyo.ObjectiveList()
    if "profits" in given:
        m.x = pyo.Var(range(len(given["profits"][0])), domain=pyo.Binary)
        for weights, capacity in zip(given["weights"], given["capacities"], strict=True):
            m.rows.add(sum(w * m.x[j] for j, w in enumerate(weights)) <= capacity)
        for profits in given["profits"]:
            m.obj_list.add(sum(p * m.x[j] for j, p in enumerate(profits)), sense=pyo.maximize)
    else:
        each = range(len(given["costs"][0]))
        m.x = pyo.Var(each, each, domain=pyo.Binary)
        for i in each:
            m.rows.add(sum(m.x[i, :]) == 1)
            m.rows.add(sum(m.x[:, i]) == 1)
        for costs in given["costs"]:
            m.obj_list.add(sum(costs[i][j] * x for (i, j), x in m.x.items()))
    quiet = {"write_csv": False, "progress_bar": False, "log_to_console": False}
    quiet |= {"mode": "sampled", "sample_points": int(sys.argv[2])} if sys.argv[2:] else {}
    start = time.perf_counter()
    result = PyAugmecon(m, PyAugmeconConfig(workers=1, solver_name="highs", **quiet)).solve()
    seconds = time.perf_counter() - start
    print(json.dumps([list(map(float, point)) for point in result.points]))
    print(seconds, result.models_solved, len(result.points))
