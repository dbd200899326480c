"""`pyomo-setopt locate`: the efficient sites for the demand points in a file."""

from __future__ import annotations

import argparse
import json
import os
import re
from pathlib import Path
from typing import Any

from pyomo_setopt.cli.targets import check_targets, save_plot
from pyomo_setopt.errors import InputError
from pyomo_setopt.geometry import Gauge
from pyomo_setopt.io import read_labels, read_points, replacing
from pyomo_setopt.location import efficient_locations

_SIDES = {"triangle": 3, "hexagon": 6, "octagon": 8}
_GAUGES = "l1, linf, triangle, hexagon, octagon, regular:SIDES, or a CSV file of the ball's points"


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "locate",
        help="the efficient sites for the demand points in a CSV file",
        description="Find every site at which the distances to the demand points are efficient.",
        epilog="Exit codes: 0 done, 1 an extra is missing, 2 bad input.",
    )
    add = parser.add_argument
    add("file", type=Path, metavar="POINTS.csv", help="one point a row")
    add("--gauge", default="l1", help=f"{_GAUGES}; l1 by default")
    add(
        "--gauge-column", metavar="NAME", help="a column with each point's own gauge, as in --gauge"
    )
    add("--weak", action="store_true", help="the weakly efficient set")
    add("--columns", nargs=2, metavar=("X", "Y"), help="the coordinates' names, or numbers from 1")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if it is unclear")
    add("--geojson", type=Path, metavar="PATH", help="write the region as GeoJSON")
    add("--plot", type=Path, metavar="PATH", help="draw it in a .png, .pdf or .svg file")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    check_targets(options.file, options.plot, options.geojson)
    check_targets(Path(options.gauge), None, options.geojson)
    gauge: Any = _gauge(options.gauge, Path(), "--gauge")
    points = read_points(options.file, options.columns, options.decimal)
    if options.gauge_column is not None:
        gauge = _own_gauges(options, gauge)
    region = efficient_locations(points, gauge, options.weak)
    summary = {
        "demand points": len(points),
        "area": float(f"{region.area:.12g}"),
        "polygons": len(region.polygons),
        "segments": len(region.segments),
        "isolated points": len(region.points),
    }
    if options.geojson is not None:
        properties = {"weak": region.weak, "area": region.area}
        feature = {
            "type": "Feature",
            "geometry": region.__geo_interface__,
            "properties": properties,
        }
        with replacing(options.geojson) as stream:
            stream.write(json.dumps({"type": "FeatureCollection", "features": [feature]}) + "\n")
    if options.plot is not None:
        save_plot(region, options.plot)
    print("\n".join(f"{name}: {value}" for name, value in summary.items()))
    return 0


def _own_gauges(options: argparse.Namespace, usual: Gauge) -> list[Gauge]:
    """An empty cell stands for the usual gauge, and a ball's file lies beside the table."""
    known, gauges, folder = {"": usual}, [], options.file.parent
    for line, name in read_labels(options.file, options.gauge_column, options.columns):
        if name not in known:
            known[name] = _gauge(name, folder, f"{options.file}, line {line}: the gauge")
            check_targets(folder / name, None, options.geojson)
        gauges.append(known[name])
    return gauges


def _gauge(text: str, folder: Path, what: str) -> Gauge:
    name = text.lower()
    if name in ("l1", "linf"):
        return Gauge.l1(2) if name == "l1" else Gauge.linf(2)
    if regular := re.fullmatch(r"regular:(\d{1,9})", name):
        return Gauge.regular(int(regular[1]))
    if name in _SIDES:
        return Gauge.regular(_SIDES[name])
    if not os.path.isfile(folder / text):
        raise InputError(f"{what} must be {_GAUGES}, not {text[:40]!r}.")
    return Gauge.from_points(read_points(folder / text))
