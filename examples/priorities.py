"""Staffing a week by priorities: first cover the shifts, then keep costs low, then grant wishes."""

import pyomo.environ as pyo

import pyomo_setopt as so

NEEDED = {"Mon": 3, "Tue": 2, "Wed": 3, "Thu": 2, "Fri": 4, "Sat": 5}
# cost of a shift, most shifts, days wished free
STAFF = {
    "A": (180, 5, ["Fri", "Sat"]),
    "B": (190, 4, ["Mon", "Sat"]),
    "C": (220, 4, ["Wed"]),
    "D": (260, 5, ["Tue", "Fri"]),
}

m = pyo.ConcreteModel()
m.works = pyo.Var(STAFF, NEEDED, domain=pyo.Binary)
m.short = pyo.Var(NEEDED, bounds=(0, None))
m.cover = pyo.Constraint(NEEDED, rule=lambda m, d: sum(m.works[:, d]) + m.short[d] >= NEEDED[d])
m.limit = pyo.Constraint(STAFF, rule=lambda m, s: sum(m.works[s, :]) <= STAFF[s][1])
m.front = so.EfficientEnumerator(
    objectives={
        "uncovered": sum(m.short.values()),
        "cost": sum(STAFF[s][0] * works for (s, _), works in m.works.items()),
        "refused": sum(m.works[s, day] for s in STAFF for day in STAFF[s][2]),
    }
)

print("each alone:", m.front.ideal().tolist())
print("strictly in order:", m.front.lexicographic().point.tolist())
best = m.front.lexicographic(["uncovered", "refused"], slack={"uncovered": 2})
print("two more uncovered, wishes before cost:", best.point.tolist())
for person in STAFF:
    print(person, *(day for day in NEEDED if m.works[person, day].value))
