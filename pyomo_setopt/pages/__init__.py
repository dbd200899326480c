"""Web pages for exploring a result. Importing this package registers them."""

from pyomo_setopt.pages import families, fronts, spaces

__all__ = ["families", "fronts", "spaces"]
