"""Reading and writing files. Importing this package registers the formats of results."""

from pyomo_setopt.formats import family_table  # noqa: F401  (registers it)
from pyomo_setopt.formats.front_json import read_front
from pyomo_setopt.formats.front_table import write_rows, write_table
from pyomo_setopt.formats.models import read_model, write_model
from pyomo_setopt.formats.points_csv import read_points
from pyomo_setopt.formats.text import replacing

__all__ = [
    "read_front",
    "read_model",
    "read_points",
    "replacing",
    "write_model",
    "write_rows",
    "write_table",
]
