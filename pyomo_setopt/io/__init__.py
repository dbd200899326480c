"""Reading and writing files. Importing this package registers the formats of results."""

from pyomo_setopt.io import family_table
from pyomo_setopt.io.family_json import read_family
from pyomo_setopt.io.front_json import read_front, read_space
from pyomo_setopt.io.front_table import write_rows, write_table
from pyomo_setopt.io.models import read_model, write_model
from pyomo_setopt.io.points_csv import read_labels, read_points
from pyomo_setopt.io.text import replacing

__all__ = [
    "family_table",
    "read_family",
    "read_front",
    "read_labels",
    "read_model",
    "read_points",
    "read_space",
    "replacing",
    "write_model",
    "write_rows",
    "write_table",
]
