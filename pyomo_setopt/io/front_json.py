"""A front and the state of its search as a versioned JSON file; docs/files.md has the layout."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import replace
from typing import Any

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
from pyomo_setopt.io.text import Text, as_path, located, replacing
from pyomo_setopt.status import Status

FORMAT, VERSION = "pyomo_setopt front", 4


@outputs.save.register
def _save(front: Front, path: outputs.FilePath) -> None:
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
    document = {
        "format": FORMAT,
        "version": VERSION,
        "model": link.fingerprint,
        "kind": front.kind,
        "status": str(front.status),
        "message": front.message,
        "gap": _plain(front.gap),
        "solves": front.solves,
        "objectives": front.names,
        "senses": front.senses,
        "variables": link.names,
        "fixed": link.fixed,
        "points": points,
        "directions": front.directions.tolist(),
        "facets": np.column_stack([front.facets.normals, front.facets.offsets]).tolist(),
        "search_directions": [direction.tolist() for direction in found.directions],
        "proofs": [list(map(_plain, proof.tolist())) for proof in found.proofs],
        "ranges": front.ranges.tolist(),
        "relative_gap": _plain(front.relative_gap),
        "convex": contents.is_convex,
        "ends": [[axis, end.place, _plain(end.bound)] for axis, end in found.ends.items()],
        "segments": found.segments,
        "within": [list(map(_plain, ends)) for ends in contents.limits.tolist()],
        "certified": front.certified,
    }
    document["checksum"] = _checksum(document)
    with replacing(path) as stream:
        stream.write(json.dumps(document, allow_nan=False) + "\n")


def _checksum(document: dict[str, Any]) -> str:
    """A changed number in a proof would lose points without a sign, so changes are detected."""
    content = {key: value for key, value in document.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _plain(number: float) -> float | str:
    return number if np.isfinite(number) else str(number)


@outputs.restore.register(str)
@outputs.restore.register(os.PathLike)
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
    file = as_path(path)
    try:
        document = json.loads(Text(file).whole())
    except json.JSONDecodeError as error:
        raise located(file, error.lineno, f"this is not a saved front ({error.msg}).") from None
    except InputError:
        raise
    except (RecursionError, ValueError):  # too deeply nested, or a number of thousands of digits
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{file} is not a front that Front.save wrote.")
    if document.get("version") not in range(1, VERSION + 1):
        raise InputError(
            f"{file} has format version {document.get('version')!r}, and this release reads "
            f"versions up to {VERSION}. Upgrade pyomo_setopt."
        )
    try:
        if document["checksum"] != _checksum(document):
            raise ValueError("its content does not match its checksum")
        return _front(document)
    except (KeyError, TypeError, ValueError, IndexError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{file} is damaged ({cause}). Solve without it.") from None


def _front(document: dict[str, Any]) -> Front:
    names, kind = [str(name) for name in document["objectives"]], document["kind"]
    size, variables = len(names), [str(name) for name in document["variables"]]
    signs = as_vector(document["senses"], "senses", size)
    if kind not in ("extreme", "all", "spread") or not size or (np.abs(signs) != 1).any():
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
    ranges = as_vector(document["ranges"], "ranges", image.normals.shape[1])
    return replace(image, ranges=ranges, relative_gap=float(document["relative_gap"]))


def _with_ranges(image: Image) -> Image:
    """Version 1 has no ranges. Its points give them, and its facets turn its gap into theirs."""
    ranges = ranges_among(image.points)
    rise = (image.normals @ ranges).min() if len(image.normals) else 0.0
    gap = image.gap and (image.gap / rise if rise > 0 else np.inf)
    return replace(image, ranges=ranges, relative_gap=float(gap))
