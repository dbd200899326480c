"""Every example runs and prints its result."""

import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import binom

import pyomo_setopt as so
from benchmarks.terms import by_hand, solved

EXAMPLES = Path(__file__).parents[1] / "examples"
QUARTER = "[0.0, 0.05, 0.1, 0.15, 0.2, 0.25]"
EXPECTED = {
    "capacities": ["lathe 80 h, mill 40 h, cost 640"],
    "closest_plan": ["distance 1636.0", "distance 251389.0"],
    "convex_case": [
        "branch_and_bound: optimal, value 0.44333",
        "approximation: optimal, value 0.44333",
    ],
    "depot": ["complete: 7 extreme points", "optimal: site (4.953, 3.547)"],
    "dispatch": ["complete: 16 extreme points"],
    "district_heat": ["15 spread points", "96,743 MWh a year", "worth 71 EUR/MWh"],
    "flexible_plant": [
        "complete: 3 minimal sets",
        "front: True",
        "minimal: False",
        "within 19.3%",
        "open: True",
    ],
    "robust_projects": [
        "scenarios: complete, 001011 010011 011001 100011 100101 101001",
        "hulls: complete, 001011 011001 100011 100101 101001",
    ],
    "matrix_game": [f"each: {QUARTER}\n", f"minimal_sets:  {QUARTER}\n"],
    "mean_variance": ["12 spread points", "optimal: value 0.3404"],
    "priorities": ["strictly in order: [1.0, 3840.0, 4.0]", "before cost: [3.0, 3320.0, 2.0]"],
    "quickstart": ["3600 EUR, 75 t: coal 70 gas 30 wind 0", "7800 EUR, 12 t"],
    "rank_sets": ["optimist: erratic, cheap, quick", "pessimist: steady, cheap, quick"],
    "robust_portfolio": ["small helps  LP", "check: exact"],
    "spanning_trees": ["complete: 51 extreme points", "approximate"],
    "superhedging": ["0.5% the call costs 9.2655"],
    "tolerance_box": ["MILP", "price 1.00, margin 1.25"],
    "town_sites": ["area 46.5"],
    "uncertain_lp": ["8 minimal sets", "8 flimsily robust", "2 highly robust"],
    "walkers_and_drivers": ["area of 86.0", "centre: 4.185", "trimmed sum: 12.748"],
    "unit_commitment": ["complete: 29 nondominated points and 28 segments", "20 spread points"],
    "unwanted_facility": ["site (14.00, 0.00), nearest district at 9.000"],
    "weather_years": ["[2000.0, 1600.0, 1000.0] MW", "dearer: True"],
    "weber_and_centre": [
        "Weber: 111.660; weakly efficient: True",
        "centre: 7.743; weakly efficient: True",
    ],
    "yu_tanaka": ["1.000000", "0.205128", "0.180000", "0.383262", "0.276316", "-0.048252"],
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        names = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out, names

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    yield run
    plt.close("all")


@pytest.mark.sweep
@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.py")))
def test_output(name, run):
    output = run(name)[0]
    for expected in EXPECTED[name]:
        assert expected in output


def test_the_depot_is_the_same_on_glpk(run):
    assert run("depot", "glpk")[0] == run("depot", "highs")[0]


def test_the_portfolio_equals_its_dual_by_hand_and_lists_no_vertex(run):
    with so.conversion_limit(20):
        assert f"{solved(by_hand, 200):.6f}" in run("robust_portfolio")[0]


def test_the_unwanted_facility_against_a_grid(run):
    names = run("unwanted_facility")[1]
    grid = np.mgrid[0:14:57j, 0:10:41j].reshape(2, -1).T
    nearest = np.min([names["SMELL"](district - grid) for district in names["DISTRICTS"]], axis=0)
    assert names["m"].nearest.value == pytest.approx(nearest.max())


def test_without_fees_the_hedge_costs_the_binomial_price():
    """Cox, Ross and Rubinstein, "Option pricing: a simplified approach"."""
    names, up = runpy.run_path(str(EXAMPLES / "superhedging.py")), np.exp(0.2 / 8**0.5)
    ups = np.arange(9)
    price = binom.pmf(ups, 8, 1 / (1 + up)) @ np.maximum(100 * up ** (2 * ups - 8) - 100, 0)
    assert names["ask_price"](names["hedges"](8, 0.0)) == pytest.approx(price)
