"""Draw the pictures of the manual into its folder: python docs/pictures.py."""

import os
import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pyomo_setopt as so

DOCS = Path(__file__).resolve().parent
EXAMPLES = DOCS.parent / "examples"
DRAWN = ["depot", "district_heat", "flexible_plant", "robust_projects", "superhedging"]
DRAWN += ["uncertain_lp", "unit_commitment", "walkers_and_drivers", "weather_years", "town_sites"]
RELATIONS = {
    "certainly": "all of A beats all of B",
    "uniform_lower": "one point of A beats all of B",
    "lower": "each point of B is beaten by some of A",
    "uniform_upper": "all of A beats one point of B",
    "upper": "each point of A beats some of B",
    "possibly": "some point of A beats some of B",
}


def quickstart():
    ax = runpy.run_path(str(EXAMPLES / "quickstart.py"))["front"].plot()
    ax.figure.set_size_inches(5.5, 3.4)
    ax.figure.savefig("quickstart.png")


def weights():
    outcomes = np.array([[0, 6, 6], [6, 0, 6], [6, 6, 0], [3, 3, 3.5], [1, 3, 7], [7, 2, 2]])
    front = so.extreme_points(lambda w: (outcomes[(outcomes @ w).argmin()], None), 3)
    figure = front.plot_weights().figure
    figure.set_size_inches(4.5, 4)
    figure.savefig("weights.png")


def tutorial():
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (DOCS / "tutorial.md").read_text(), re.DOTALL):
        exec(code, names)
    ax = names["family"].plot()
    ax.set(xlabel="cost (EUR)", ylabel="CO2 (t)")
    ax.figure.savefig("tutorial.png")


def relations():
    """B is moved along (1, 1) until A just precedes it. Dashes show what decides."""
    A = so.Polyhedron.from_points([[0, 3], [1, 1], [3.5, 0], [2.2, 2.2]])
    start = so.Polyhedron.from_points([[0, 2.4], [1.6, 2], [2.6, 0.2]])
    figure, axes = plt.subplots(
        2, 3, figsize=(10, 7.8), sharex=True, sharey=True, layout="constrained"
    )
    for number, (ax, (name, meaning)) in enumerate(
        zip(axes.flat, RELATIONS.items(), strict=True), 1
    ):
        B = start + np.full(2, so.scalarize(A, start, name).value)
        A.plot(ax, label="A", color="C0")
        B.plot(ax, label="B", color="C1")
        touch = so.scalarize(A, B, name)
        deciding = [[A.points.max(axis=0)], [touch.a], A.points, [touch.b], B.points, [touch.b]]
        side, color = (1, "C0") if number <= 3 else (-1, "C1")
        shade = so.Polyhedron.from_points(deciding[number - 1])
        shade += so.Polyhedron.box([0, 0], [9, 9]).image(side * np.eye(2))
        corners = shade.points
        turn = np.arctan2(*(corners - corners.mean(axis=0)).T).argsort()
        ax.fill(*corners[turn].T, facecolor="none", edgecolor=color, linestyle="--")
        ax.set(xlim=(-1.5, 6.5), ylim=(-1.5, 6.5), xticks=[], yticks=[], aspect=1)
        ax.set_title(f'{number}, "{name}":\n{meaning}', fontsize="medium")
    axes[0, 0].legend(loc="lower right")
    figure.savefig("relations.png", dpi=85)


if __name__ == "__main__":
    os.chdir(DOCS)
    sys.path.insert(0, str(EXAMPLES))
    for draw in (quickstart, weights, tutorial, relations):
        draw()
    for example in DRAWN:
        runpy.run_path(str(EXAMPLES / f"{example}.py"), run_name="__main__")
    Path("district_heat.html").unlink()
