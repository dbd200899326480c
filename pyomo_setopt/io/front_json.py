"""A front or a space, with the state of its search, as a saved document."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np

from pyomo_setopt import outputs
from pyomo_setopt.arrays import as_count, as_floats, as_matrix, as_vector
from pyomo_setopt.errors import InputError
from pyomo_setopt.fronts import (
    Detached,
    End,
    Findings,
    Front,
    Image,
    Packed,
    Segment,
    contents_of,
    front_of,
    ranges_among,
)
from pyomo_setopt.io.documents import (
    FORMATS,
    Document,
    Format,
    plain,
    read_document,
    write_document,
)
from pyomo_setopt.projection import Space, front_in
from pyomo_setopt.status import Status


@outputs.save.register
def _save(front: Front, path: outputs.FilePath) -> None:
    write_document("front", _content(front), path)


@outputs.save.register
def _save_space(space: Space, path: outputs.FilePath) -> None:
    write_document("space", _content(front_in(space)), path)


def _content(front: Front) -> Document:
    contents = contents_of(front)
    found, link = contents.findings, contents.link
    if link is None:
        raise InputError(
            "Only the front of a model can be saved; an oracle's solutions may be anything."
        )
    shown = set(contents.chosen)
    read = shown.union(*(segment[:2] for segment in found.segments))
    signs = np.array(front.senses)
    points: list[dict[str, Any]] = []
    for point, solution, efficient in zip(
        found.points, found.solutions, found.efficient, strict=True
    ):
        values = Packed(
            link.true_values(solution) if len(points) in read else link.values(solution)
        )
        points.append(
            {
                "outcome": (point * signs + 0.0).tolist(),
                "on_front": len(points) in shown,
                "efficient": bool(efficient),
                "variables": values.places.tolist(),
                "values": values.values.tolist(),
            }
        )
    return {
        "model": link.fingerprint,
        "kind": front.kind,
        "status": str(front.status),
        "message": front.message,
        "gap": plain(front.gap),
        "solves": front.solves,
        "objectives": front.names,
        "senses": front.senses,
        "variables": link.names,
        "fixed": link.fixed,
        "points": points,
        "directions": front.directions.tolist(),
        "facets": np.column_stack([front.facets.normals, front.facets.offsets]).tolist(),
        "search_directions": [direction.tolist() for direction in found.directions],
        "proofs": [list(map(plain, proof.tolist())) for proof in found.proofs],
        "ranges": list(map(plain, front.ranges.tolist())),
        "relative_gap": plain(front.relative_gap),
        "convex": contents.is_convex,
        "ends": [[axis, end.place, plain(end.bound)] for axis, end in found.ends.items()],
        "segments": found.segments,
        "within": [list(map(plain, ends)) for ends in contents.limits.tolist()],
        "certified": front.certified,
    }


def read_front(path: outputs.FilePath) -> Front:
    """The front that `Front.save` wrote, to read, to plot, or to pass to `solve(resume=...)`.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([0, 1], bounds=(0, 4))
        >>> m.demand = pyo.Constraint(expr=m.x[0] + 2 * m.x[1] >= 4)
        >>> m.front = so.EfficientEnumerator(objectives={"a": m.x[0], "b": m.x[1]})
        >>> m.front.solve().save("front.json")
        >>> so.read_front("front.json").points.tolist()
        [[0.0, 2.0], [4.0, 0.0]]
    """
    return cast(Front, read_document(path, "front"))


def read_space(path: outputs.FilePath) -> Space:
    """The space that `Space.save` wrote, to read, to plot, or to pass to `solve(resume=...)`.

    Example:
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(1, 4))
        >>> m.space = so.Projection(coordinates=[2 * m.x])
        >>> m.space.solve().save("space.json")
        >>> so.read_space("space.json").bounds.tolist()
        [[2.0], [8.0]]
    """
    return cast(Space, read_document(path, "space"))


def _space(document: Document) -> Space:
    """Version 1 has the keys of version 4 of a front."""
    return Space(_front(document | {"version": 4}, ("projection",)))


def _front(document: Document, kinds: tuple[str, ...] = ("extreme", "all", "spread")) -> Front:
    names, kind = [str(name) for name in document["objectives"]], document["kind"]
    size, variables = len(names), [str(name) for name in document["variables"]]
    signs = as_vector(document["senses"], "senses", size)
    if kind not in kinds or not size or (np.abs(signs) != 1).any():
        raise ValueError("its kind, objectives or senses are invalid")
    found = Findings(solves=as_count(document["solves"], "solves", 0, 10**15))
    for entry in document["points"]:
        x = np.zeros(len(variables))
        x[entry["variables"]] = as_vector(entry["values"], "values", len(entry["variables"]))
        found.add_point(
            as_vector(entry["outcome"], "outcome", size) * signs,
            Packed(x),
            bool(entry["efficient"]),
        )
    found.directions = list(as_matrix(document["search_directions"], "search_directions", size))
    proofs = as_floats(document["proofs"], "proofs", infinite=kind != "extreme")
    if proofs.size and (proofs.ndim != 2 or (kind == "extreme" and proofs.shape[1] != size + 1)):
        raise ValueError("its proofs have the wrong shape")
    found.proofs = list(proofs) if proofs.size else []
    facets = as_matrix(document["facets"], "facets", size + 1)
    directions = as_matrix(document["directions"], "directions", size)
    if not directions.any(axis=1).all():
        raise ValueError("a direction is zero")
    image = Image(
        Status(document["status"]),
        found,
        [index for index, entry in enumerate(document["points"]) if entry["on_front"]],
        directions * signs,
        facets[:, :-1] * signs + 0.0,
        facets[:, -1],
        float(document["gap"]),
        str(document["message"]),
    )
    link = Detached(variables, {}, "")  # the digests before version 3 went by the model's order
    if document["version"] >= 3:
        fixed = {str(name): float(value) for name, value in dict(document["fixed"]).items()}
        link = Detached(variables, fixed, str(document["model"]))
    image = _with_ranges(image) if document["version"] == 1 else _completed(image, document)
    is_convex = bool(document.get("convex"))
    limits = None
    if document["version"] >= 4:
        image = replace(image, certified=bool(document["certified"]))
        limits = as_floats(document["within"], "within", infinite=True).reshape(2, size)
    return front_of(
        image, kind, names, signs.astype(int).tolist(), link, is_convex=is_convex, limits=limits
    )


def _completed(image: Image, document: dict[str, Any]) -> Image:
    """The image with what version 2 has added."""
    found, last = image.findings, len(image.findings.points) - 1
    for axis, place, bound in document["ends"]:
        found.ends[as_count(axis, "an end", 0)] = End(
            as_count(place, "an end", 0, last), float(bound)
        )
    for first, second, *closed in document["segments"]:
        places = as_count(first, "a segment", 0, last), as_count(second, "a segment", 0, last)
        found.segments.append(Segment(*places, *map(bool, closed)))
    ranges = as_vector(document["ranges"], "ranges", image.normals.shape[1], infinite=True)
    return replace(image, ranges=ranges, relative_gap=float(document["relative_gap"]))


def _with_ranges(image: Image) -> Image:
    """Version 1 has no ranges. Its points give them, and its facets turn its gap into theirs."""
    ranges = ranges_among(image.points)
    rise = (image.normals @ ranges).min() if len(image.normals) else 0.0
    gap = image.gap and (image.gap / rise if rise > 0 else np.inf)
    return replace(image, ranges=ranges, relative_gap=float(gap))


FORMATS.update(front=Format(4, _front), space=Format(1, _space))
