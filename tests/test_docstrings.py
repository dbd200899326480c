"""The examples in the docstrings of the public names."""

import doctest
import inspect

import pyomo.environ as pyo
import pytest

import pyomo_setopt as so

RECORDS = {"Checks", "Distance", "Scalarization", "TermCheck", "TermSummary"}  # shown with a call
CALLED = [name for name in so.__all__ if name not in RECORDS and not name.endswith("Error")]


@pytest.mark.parametrize("name", CALLED)
def test_each_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(so, name))
    example = doctest.DocTestParser().get_doctest(text, {"so": so, "pyo": pyo}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
