"""One HTML file with its data, its script and Plotly inside, so that it needs no network."""

from __future__ import annotations

import html
import json
import math
from dataclasses import dataclass
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from pyomo_setopt.errors import SizeLimitError
from pyomo_setopt.extras import require
from pyomo_setopt.io import replacing
from pyomo_setopt.outputs import FilePath

_MOST_NUMBERS = 5_000_000


@dataclass(frozen=True, repr=False)
class Page:
    """A web page. A notebook displays it, and `text` is its HTML."""

    text: str

    def _repr_html_(self) -> str:
        frame = "width:100%;height:860px;border:0"
        return f'<iframe srcdoc="{html.escape(self.text)}" style="{frame}"></iframe>'

    def __repr__(self) -> str:
        return f"<Page of {len(self.text) / 1e6:.1f} MB>"


def check_size(rows: int, columns: int) -> None:
    if rows * columns > _MOST_NUMBERS:
        raise SizeLimitError(
            f"The page would hold {rows:,} rows of {columns:,} numbers, and its limit is "
            f"{_MOST_NUMBERS:,} numbers. Name fewer decisions in solutions=."
        )


def page_of(script: str, data: dict[str, Any], path: FilePath | None) -> Page:
    """`script` names the file that draws `data`. Users' names reach the page only inside that."""
    folder = files(str(__package__))
    frame, shared, own = (
        folder.joinpath(n).read_text("utf-8") for n in ("page.html", "page.js", script)
    )
    text = Template(frame).substitute(
        data=json.dumps(_plain(data), allow_nan=False).replace("<", "\\u003c"),
        plotly=require("plotly.offline", "html").get_plotlyjs(),
        script=shared + own,
    )
    if path is not None:
        with replacing(path) as stream:
            stream.write(text)
    return Page(text)


def _plain(value: Any) -> Any:
    """Lists for arrays, and None for what is no finite number."""
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value, None).tolist()  # type: ignore[call-overload]
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
