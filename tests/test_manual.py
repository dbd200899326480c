"""The code in the manual prints what the manual says, and its links and signatures are true."""

import inspect
import os
import re
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pyomo.environ as pyo
import pytest

import pyomo_setopt as so
from pyomo_setopt.modeling.enumerator.block import EfficientEnumeratorData
from tests.conftest import installed

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPET = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text()], ids=lambda p: p.name
)
def test_code(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code, output in SNIPPET.findall(page.read_text()):
        exec(code, names)
        assert capsys.readouterr().out == output


def test_the_readme_shows_the_quickstart():
    code = SNIPPET.search(PAGES[0].read_text())[1]
    assert (ROOT / "examples" / "quickstart.py").read_text().endswith(code)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_reference_has_every_name_with_its_signature():
    text = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in so.__all__ if f"`{name}" not in text] == []
    for name, arguments in re.findall(r"`([\w.]+)\((.*?)\)`", text):
        is_method = hasattr(EfficientEnumeratorData, name) and not arguments.startswith("model")
        owner = EfficientEnumeratorData if is_method else so
        function = reduce(lambda o, part: getattr(o, part, None), name.split("."), owner)
        if inspect.isroutine(function):
            given = inspect.signature(function).parameters
            bare = [p.replace(annotation=p.empty) for p in given.values() if p.name != "self"]
            written = arguments.replace("pyo.minimize", repr(pyo.minimize))
            assert f"({written})" == str(inspect.Signature(bare))


def test_the_recipe_for_pyomo_solve(tmp_path):
    installed("glpk")
    (command,) = re.findall(r"^pyomo solve .*", (ROOT / "docs" / "recipes.md").read_text(), re.M)
    (tmp_path / "model.py").write_text(
        "import pyomo.environ as pyo, pyomo_setopt as so\n"
        "model = m = pyo.ConcreteModel()\n"
        "m.x = pyo.Var(bounds=(0, 1))\n"
        "m.d = so.PolyhedralGauge(gauge=so.Gauge.l1(2), vector=[m.x - 4, 2])\n"
        "m.goal = pyo.Objective(expr=m.d.expr)\n"
    )
    start = [sys.executable, "-c", "from pyomo.scripting.pyomo_main import main; main()"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    output = subprocess.check_output(start + command.split()[1:], cwd=tmp_path, env=environment)
    assert b"Function Value: 5" in output
