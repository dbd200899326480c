"""Reading nonlinear expressions, and showing them convex."""

from pyomo_setopt.modeling.curvature.forms import Form, read_form
from pyomo_setopt.modeling.curvature.rules import AtomWriter

__all__ = ["AtomWriter", "Form", "read_form"]
