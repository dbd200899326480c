"""Web pages for exploring a result. Importing this package registers them."""

from pyomo_setopt.pages import fronts, spaces

__all__ = ["fronts", "spaces"]
