"""The one module of tolerances, where a second use of a name would replace the first."""

import ast
import inspect

from pyomo_setopt import tolerances


def test_no_name_is_given_twice():
    nodes = ast.walk(ast.parse(inspect.getsource(tolerances)))
    names = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    assert sorted(names) == sorted(set(names))
