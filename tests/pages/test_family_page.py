"""The page of a family, used as a reader would."""

import pyomo.environ as pyo

import pyomo_setopt as so
from tests.modeling.set_objective.models import decisions, items


def test_picked_outcomes_leave_the_designs_that_keep_them_open(visit):
    m = decisions(1, (0, 2), pyo.Integers)
    options = so.Polyhedron.from_points([[0, 2], [2, 0]]) + [m.x[0], -2 * m.x[0]]
    m.choice = so.SetObjective(outcomes=options, names=["<b>cost", "CO2"])
    seen = visit(family := m.choice.solve(), width=380)
    page, places = seen.page, [each[m.x[0]] for each in family.solutions]
    assert page.text_content("#tally").startswith("3 of 3") and not page.locator("b").count()
    seen.slide(".limit", 375)  # the outcome (1.5, 2)
    assert [seen.table()[f"set {places.index(x)}"] for x in range(3)] == [["yes"], ["yes"], ["no"]]
    page.click("#keep")
    seen.slide(".limit", 400, 1)  # and (4, -1.6)
    assert page.text_content("#tally") == "1 of 3 solutions keep open all 2 outcomes."
    assert seen.saved().splitlines()[1:] == [f"{places.index(1)},1"]


def test_scenarios_guarantee_an_outcome(visit):
    seen = visit(family := items().choice.solve())
    seen.slide(".limit", 700)
    firsts = [each.points[:, 0] for each in family.sets]
    level = 0.3 * min(map(min, firsts)) + 0.7 * max(map(max, firsts))
    count = sum(max(each) <= level for each in firsts)
    assert seen.page.text_content("#tally") == f"{count} of 6 solutions guarantee this outcome."
