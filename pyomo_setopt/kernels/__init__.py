"""The loops that Numba compiles. Each module is one kernel, which `load` hands out when it pays."""

from pyomo_setopt.kernels.loading import charge, load

__all__ = ["charge", "load"]
