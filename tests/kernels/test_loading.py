"""When kernels are compiled, and that fronts do without them."""

import os
import subprocess
import sys
from pathlib import Path

CODE = """
import numpy as np
from tests.helpers import want_kernels
from tests.models import base, is_nondominated, random_knapsack

want_kernels()
m, _, outcomes = random_knapsack(0, 3, 6)
front = m.front.solve(time_limit=20)
assert np.array_equal(front.points, np.unique(outcomes[is_nondominated(outcomes)], axis=0))
assert front.status == "complete" and not front.certified
assert len(base().front.solve(time_limit=20).points) == 3
"""


def run(code, **environment):
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-c", code], cwd=root, env=os.environ | environment, check=True)


def test_without_numba_the_solver_does_the_work():
    run("import sys; sys.modules['numba'] = None" + CODE)


def test_no_compilation_starts_that_the_time_limit_cannot_cover(tmp_path):
    run(CODE, NUMBA_CACHE_DIR=str(tmp_path))
    assert not list(tmp_path.rglob("*.nbc"))
