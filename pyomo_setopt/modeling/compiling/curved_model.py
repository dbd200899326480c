"""A nonlinear model as a program in atoms, with the names of what is not shown to be convex."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pyomo_setopt.arrays import Floats
from pyomo_setopt.convex import Argument, Atoms, ConvexProgram, Rows, as_rows
from pyomo_setopt.modeling.compiling.compiled import Compiled
from pyomo_setopt.modeling.curvature import AtomWriter, Form
from pyomo_setopt.solvers.programs import implied_bounds


class CurvedModel:
    """The `problem` minimises the `coordinates`; the model's objectives follow as further rows.

    Without `normals` its one coordinate is the criterion, and convexity counts as promised.
    """

    def __init__(self, compiled: Compiled, normals: Floats | None) -> None:
        self.program = program = compiled.problem.simplified().program
        self.bounds = np.clip(implied_bounds(program), program.col_lower, program.col_upper)
        """Those that the linear rows imply."""
        hints = [v.value if v.value and None in v.bounds else 0.0 for v in compiled.columns]
        self.guess = np.nan_to_num(np.array(hints, dtype=float), posinf=0, neginf=0)
        """For a named solver: where bounds do not say where a variable lives, its value may."""
        self.constraints = compiled.curves.constraints
        self.unproven: list[tuple[Form, str]] = []
        self.degree, self.curved = 1.0, ""
        """The highest degree, and the name of a function that has it."""
        self._writer, self._is_promised = AtomWriter(self.bounds), normals is None
        if normals is None:
            self.coordinates = [(compiled.curves.criterion, "The criterion")]
            rows = [self._convex(*self.coordinates[0])]
        else:
            rows = self._objectives(compiled, normals)
        excesses = []
        for constraint, (lower, body, upper) in zip(
            compiled.nonlinear, self.constraints, strict=True
        ):
            for sign, limit in ((-1.0, lower), (1.0, upper)):
                if limit is not None:
                    found = self._convex(body, f"The constraint {constraint.name}", sign)
                    excesses.append(Form.combined([(sign, found), (-sign, Form(limit))]))
        atoms = Atoms(program.n_cols, self._writer.atoms)
        objectives, constants = _matrix(rows, atoms)
        groups = (_matrix(forms, atoms) for forms in (excesses, self._writer.definitions))
        self.problem = ConvexProgram(
            program, atoms, objectives.toarray(), constants, *(Rows(m, -c) for m, c in groups)
        )

    def outcome(self, x: Floats) -> Floats:
        """The objectives' values; +inf outside their domain."""
        return self.problem.outcome(x)[len(self.coordinates) :]

    def _convex(self, form: Form, name: str, sign: float = 1.0) -> Form:
        self._note_degree(form, name)
        if (found := self._writer.convex(form, sign)) is not None:
            return found
        self.unproven.append((form, name))
        upright = Form.combined([(sign, form)])
        found = self._writer.any_function(upright, name, is_promised=self._is_promised)
        return Form.combined([(sign, found)])

    def _note_degree(self, form: Form, name: str) -> None:
        self.degree, self.curved = max(
            (self.degree, self.curved), (form.degree, name), key=lambda p: p[0]
        )

    def _objectives(self, compiled: Compiled, normals: Floats) -> list[Form]:
        problem, rows = compiled.problem, []
        names = [f"The objective {name.removeprefix('objective ')}" for name in compiled.goal.names]
        forms = [
            compiled.curves.objectives.get(place)
            or Form(float(constant), {j: float(cost[j]) for j in np.flatnonzero(cost).tolist()})
            for place, (cost, constant) in enumerate(
                zip(problem.costs, problem.constants, strict=True)
            )
        ]
        # An objective's atoms serve each coordinate that weighs it with the sign of its curvature.
        signs = np.where((normals > 0).any(axis=0), 1.0, -1.0)
        shown = [self._writer.convex(form, sign) for form, sign in zip(forms, signs, strict=True)]
        own = [
            a or self._writer.any_function(b, n)
            for a, b, n in zip(shown, forms, names, strict=True)
        ]
        self.coordinates = []
        for normal in normals.tolist():
            used = [place for place, weight in enumerate(normal) if weight]
            name = names[used[0]] if len(used) == 1 else "The ordering of the objectives"
            is_plain = len(used) == 1 and normal[used[0]] == 1
            form = forms[used[0]] if is_plain else Form.combined([*zip(normal, forms, strict=True)])
            self.coordinates.append((form, name))
            if all(forms[p].is_affine or (shown[p] and signs[p] * normal[p] > 0) for p in used):
                self._note_degree(form, name)
                rows.append(Form.combined([*zip(normal, own, strict=True)]))
            else:
                rows.append(self._convex(form, name))
        return rows + own


def _matrix(forms: Sequence[Form], atoms: Atoms) -> tuple:
    matrix, constants = as_rows([Argument.of(f.linear, f.constant) for f in forms], atoms.width)
    matrix.eliminate_zeros()
    return matrix, constants
