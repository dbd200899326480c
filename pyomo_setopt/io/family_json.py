"""A family of sets as a JSON document; docs/files.md has its layout."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from scipy import sparse

from pyomo_setopt import outputs
from pyomo_setopt.arrays import Floats, as_floats
from pyomo_setopt.fronts import Detached, Image, Packed, Settings
from pyomo_setopt.geometry import AnySet, Cone, FiniteSet, Polyhedron, read_set
from pyomo_setopt.geometry.bodies import Body, Hull, Part, Region
from pyomo_setopt.io.documents import (
    FORMATS,
    Document,
    Format,
    plain,
    read_document,
    write_document,
)
from pyomo_setopt.set_optimization import Found, Job, SetFamily, StoredSets, family_of, link_of
from pyomo_setopt.solvers import DEFAULT_SOLVER
from pyomo_setopt.status import Status


class _Arrays:
    """Each different array once, since the sets of a family share most of theirs."""

    def __init__(self) -> None:
        self.listed: list[Document] = []
        self._places: dict[tuple[Any, ...], int] = {}

    def place(self, given: Any) -> int:
        array = np.asarray(given, dtype=float)
        place = self._places.setdefault((array.shape, array.tobytes()), len(self.listed))
        if place == len(self.listed):
            values = list(map(plain, array.ravel().tolist()))
            self.listed.append({"shape": array.shape, "values": values})
        return place

    def part(self, part: Part) -> Document:
        part = part.cleaned
        if isinstance(part, Hull):
            return {"points": self.place(part.points), "rays": self.place(part.rays)}
        rows = part.rows.tocoo()
        arrays = {"rows": [*rows.coords, rows.data], "rhs": part.rhs, "equal": part.equal}
        return {k: self.place(v) for k, v in (arrays | {"matrix": part.full_matrix()}).items()}

    def set(self, given: AnySet) -> Document:
        if isinstance(given, FiniteSet):
            return {"points": self.place(given.points)}
        body = read_set(given, "")[0]
        return {"offset": self.place(body.offset), "parts": list(map(self.part, body.parts))}


@outputs.save.register
def _save(family: SetFamily, path: outputs.FilePath) -> None:
    (found, link), arrays = link_of(family)[:2], _Arrays()

    def entry(x: Floats, own: AnySet, points: Floats | None = None) -> Document:
        listed = {} if points is None else {"points": arrays.place(points)}
        return {"values": link.model.values(Packed(x)).tolist(), "set": arrays.set(own), **listed}

    image = found.image
    content = {
        "model": link.fingerprint,
        **{name: getattr(family, name) for name in ("kind", "relation", "concept", "message")},
        "status": str(family.status),
        "solves": family.solves,
        "relative_gap": plain(family.relative_gap),
        "proven": found.are_minimal,
        "outcomes": family.names,
        "cone": link_of(family).cone.normals.tolist(),
        "variables": link.model.names,
        "fixed": link.model.fixed,
        "solutions": [entry(x, link.set_at(x), link.points_at(x)) for x in found.solutions],
        "directions": [entry(x, link.directions_at(x)) for x in found.directions],
        "upper_image": image and [arrays.place(image.points), arrays.place(image.directions)],
    }
    write_document("family", content | {"arrays": arrays.listed}, path)


def read_family(path: outputs.FilePath) -> SetFamily:
    """The family that `SetFamily.save` wrote, to read, to plot, or to pass to `solve(resume=...)`.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(domain=pyo.Binary)
        >>> scenarios = so.FiniteSet([[1 + m.x, 5], [5, 1 + m.x]])
        >>> m.choice = so.SetObjective(outcomes=scenarios, relation="upper")
        >>> m.choice.solve().save("family.json")
        >>> so.read_family("family.json").sets[0].points.tolist()
        [[1.0, 5.0], [5.0, 1.0]]
    """
    return cast(SetFamily, read_document(path, "family"))


def _family(document: Document) -> SetFamily:
    arrays = [np.array(a["values"], dtype=float).reshape(a["shape"]) for a in document["arrays"]]
    names, size = tuple(map(str, document["outcomes"])), len(document["outcomes"])

    def part(own: Document) -> Part:
        if "points" in own:
            return Hull(arrays[own["points"]], arrays[own["rays"]], is_clean=True)
        (*places, values), rhs, equal, matrix = (
            arrays[own[key]] for key in ("rows", "rhs", "equal", "matrix")
        )
        rows = sparse.csr_array((values, np.array(places, int)), (len(rhs), matrix.shape[1]))
        return Region(rows, rhs, equal > 0, matrix, is_clean=True)

    def set_of(own: Document) -> AnySet:
        if "points" in own:
            return FiniteSet(arrays[own["points"]])
        return Polyhedron(Body(tuple(map(part, own["parts"])), arrays[own["offset"]]))

    model = Detached(list(map(str, document["variables"])), dict(document["fixed"]), "")
    link = StoredSets(model, str(document["model"]))
    found = Found(Status(document["status"]), message=str(document["message"]))
    found.kind, found.solves = str(document["kind"]), int(document["solves"])
    found.gap, found.are_minimal = float(document["relative_gap"]), bool(document["proven"])
    for key, stored, sets in (
        ("solutions", found.solutions, link.sets),
        ("directions", found.directions, link.direction_sets),
    ):
        for entry in document[key]:
            stored.append(x := as_floats(entry["values"], "values").reshape(len(model.names)))
            sets[x.tobytes()] = set_of(entry["set"])
            if "points" in entry:
                link.points[x.tobytes()] = arrays[entry["points"]]
    if document["upper_image"] is not None:
        points, rays = (arrays[place] for place in document["upper_image"])
        found.image = Image.spanned_by(points.reshape(-1, size), rays)
    job = Job(
        Cone.from_normals(document["cone"]), str(document["relation"]), DEFAULT_SOLVER, Settings()
    )
    return family_of(found, job, str(document["concept"]), link, names)


FORMATS["family"] = Format(1, _family)
