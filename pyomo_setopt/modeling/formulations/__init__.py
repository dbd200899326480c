"""One term as well-scaled constraints."""

from pyomo_setopt.modeling.formulations import formulator
from pyomo_setopt.modeling.formulations.builder import Builder
from pyomo_setopt.modeling.formulations.cautions import refuse_risks
from pyomo_setopt.modeling.formulations.formulator import Formulator
from pyomo_setopt.modeling.formulations.set_variables import empty_set
from pyomo_setopt.modeling.formulations.term_units import size_of

__all__ = ["Builder", "Formulator", "empty_set", "formulator", "refuse_risks", "size_of"]
