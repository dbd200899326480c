"""How a computation ended: the one status type of solves, fronts and optima."""

from enum import StrEnum


class Status(StrEnum):
    """The end of a computation. Each member equals its lower-case name as a string.

    Example:
        >>> so.Status.COMPLETE == "complete"
        True
    """

    OPTIMAL = "optimal"
    """An optimum was found and proven."""
    COMPLETE = "complete"
    """A front holds every point."""
    APPROXIMATE = "approximate"
    """A front is within its proven gap of the whole."""
    STOPPED = "stopped"
    """A limit, an interrupt or a failed solve ended the work early."""
    INFEASIBLE = "infeasible"
    """There is no feasible point."""
    UNBOUNDED = "unbounded"
    """There are feasible points, but each can be improved."""

    def __repr__(self) -> str:
        return repr(self.value)
