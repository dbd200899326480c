"""Where results hand themselves to the plots and file formats, which lie in a higher layer.

`result.plot()` calls `draw(result)`. The `plots` and `io` packages register an implementation
for each type of result, so imports still point down only.
"""

from functools import singledispatch
from os import PathLike
from typing import Any

FilePath = str | PathLike[str]


@singledispatch
def draw(result: object, **options: Any) -> Any:
    """Draw `result` and return the matplotlib axes."""
    raise TypeError(f"no plot is registered for {type(result).__name__}")


@singledispatch
def write_csv(result: object, path: FilePath, **options: Any) -> None:
    """Write `result` as a CSV file."""
    raise TypeError(f"no CSV format is registered for {type(result).__name__}")


@singledispatch
def data_frame(result: object, **options: Any) -> Any:
    """`result` as a pandas data frame."""
    raise TypeError(f"no table is registered for {type(result).__name__}")


@singledispatch
def page(result: object, path: FilePath | None, **options: Any) -> Any:
    """`result` as a web page, which is also written to `path` if that is given."""
    raise TypeError(f"no page is registered for {type(result).__name__}")


@singledispatch
def save(result: object, path: FilePath) -> None:
    """Write `result` to a file from which it can be read back."""
    raise TypeError(f"no file format is registered for {type(result).__name__}")


@singledispatch
def restore(source: object) -> Any:
    """What `save` wrote, if `source` is a path; anything else is returned as it is."""
    return source
