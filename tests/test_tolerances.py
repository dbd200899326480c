"""The one module of tolerances, where a second use of a name would replace the first."""

import ast
import inspect
import re
from pathlib import Path

from pyomo_setopt import tolerances


def test_no_name_is_given_twice():
    nodes = ast.walk(ast.parse(inspect.getsource(tolerances)))
    names = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    assert sorted(names) == sorted(set(names))


def test_each_is_used():
    folder = Path(tolerances.__file__).parent
    source = "".join(path.read_text() for path in folder.rglob("*.py"))
    used = set(re.findall(r"tolerances\.([A-Z_]+)", source))
    assert used == {name for name in vars(tolerances) if name.isupper()}
