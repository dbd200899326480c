"""The package's structure: its layers, what importing it loads, and its missing extras."""

import ast
import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest

import pyomo_setopt as so
from tests import models

SOURCE = Path(so.__file__).parent
MODULES = sorted(
    path for path in SOURCE.rglob("*.py") if path.parent != SOURCE or path.stem[0] != "_"
)
LAYERS = [
    [""],
    ["kernels"],
    ["solvers.programs"],
    ["solvers.back_ends"],
    ["solvers.checks"],
    ["solvers"],
    ["geometry.conversion"],
    ["geometry.bodies"],
    ["geometry"],
    ["scalarization", "location", "fronts"],
    ["fronts.extreme"],
    ["fronts.nondominated", "convex"],
    ["efficient_set", "set_optimization", "projection"],
    ["set_optimization.designs", "set_optimization.scenarios"],
    ["modeling", "modeling.reading"],
    ["modeling.terms", "modeling.curvature"],
    ["modeling.formulations"],
    ["modeling.transformation"],
    ["modeling.compiling"],
    ["modeling.enumerator", "modeling.set_objective"],
    ["io", "plots"],
    ["pages"],
    ["cli"],
]
RANK = {folder: rank for rank, layer in enumerate(LAYERS) for folder in layer}


def folder_of(path):
    return ".".join(path.parent.relative_to(SOURCE).parts)


@cache
def tree(path):
    return ast.parse(path.read_text())


def nodes(path, *kinds):
    return [node for node in ast.walk(tree(path)) if isinstance(node, kinds)]


def imported(path):
    """Pairs of a module and a name from it, which is empty where the whole module is imported."""
    for node in nodes(path, ast.Import, ast.ImportFrom):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        else:
            assert not node.level, f"{path} has a relative import"
            yield from ((node.module, alias.name) for alias in node.names)


def test_imports_point_down_the_layers_and_take_what_a_folder_exports():
    assert set(map(folder_of, MODULES)) == set(RANK)
    for path in MODULES:
        own = folder_of(path)
        for module, name in imported(path):
            package, _, rest = module.partition(".")
            is_algorithm = RANK["geometry"] < RANK[own] < RANK["modeling"]
            assert package != "pyomo" or not is_algorithm, f"{path} imports Pyomo"
            if f"{rest}.{name}" in RANK:
                rest, name = f"{rest}.{name}", ""
            target = rest if rest in RANK else rest.rpartition(".")[0]
            if package != "pyomo_setopt":
                continue
            assert rest or name not in ("", *so.__all__), f"{path} imports the top level"
            if target not in (own, ""):
                assert RANK[target] < RANK[own], f"{path} imports {rest}"
                assert rest == target, f"{path} reaches into {target}"
                assert name in ("", *import_module(module).__all__), (
                    f"{target} does not export {name}"
                )


def test_each_folder_says_its_job_and_has_few_modules():
    for folder in RANK:
        assert sum(folder_of(p) == folder and p.stem != "__init__" for p in MODULES) <= 16
        assert import_module(f"pyomo_setopt.{folder}".rstrip(".")).__doc__


def test_no_folder_reads_the_underscored_attributes_of_another():
    defined = {folder: {"_replace", "_ComponentDataClass"} for folder in RANK}  # not ours
    for path in MODULES:
        own = defined[folder_of(path)]
        own |= {node.name for node in nodes(path, ast.FunctionDef)}
        own |= {n.id for n in nodes(path, ast.Name) if isinstance(n.ctx, ast.Store)}
        own |= {n.attr for n in nodes(path, ast.Attribute) if isinstance(n.ctx, ast.Store)}
    for path in MODULES:
        for node in nodes(path, ast.Attribute):
            is_hidden = node.attr.startswith("_") and not node.attr.endswith("__")
            if is_hidden and ast.unparse(node.value) not in ("self", "super()"):
                assert node.attr in defined[folder_of(path)], f"{path} reads {ast.unparse(node)}"


@pytest.mark.parametrize("kind", [so.Polyhedron, so.Cone, so.Front, so.Gauge])
def test_the_inner_interface_is_hidden_from_users(kind):
    shown = {name for name in dir(kind) if not name.startswith("_")}
    assert not shown & {"body", "order", "contents", "parts", "weights", "findings"}


def test_results_and_errors_are_at_the_top_level():
    m = models.base()
    front, point = m.front.solve(), so.Polyhedron.from_points([[0, 0]])
    results = (
        front,
        front.facets,
        front.status,
        m.front.optimize(m.x[0]),
        so.scalarize(point, point, 1),
    )
    assert tuple(map(type, results)) == (so.Front, so.Facets, so.Status, so.Best, so.Scalarization)
    with pytest.raises(so.InputError):
        m.front.solve(points="some")
    with pytest.raises(so.SolverError):
        m.front.solve("no_such_solver")


def test_importing_loads_no_optional_package():
    code = "import sys, pyomo_setopt; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "pyomo" in loaded
    assert not {"matplotlib", "networkx", "dask", "distributed", "swiglpk", "numba"} & set(loaded)


@pytest.mark.parametrize(
    ("module", "use", "extra"),
    [
        ("matplotlib.pyplot", lambda: so.Gauge.l1(2).plot(), "plot"),
        ("networkx", lambda: so.efficient_spanning_trees(None, ["cost"]), "graph"),
    ],
)
def test_a_missing_extra_gets_its_install_hint(module, use, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(so.SetOptError, match=rf'pip install "\.\[{extra}\]"'):
        use()
