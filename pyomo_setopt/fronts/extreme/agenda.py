"""Which facets of a hull are still open, in which order, and what is known of the others."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterable, Iterator

Facet = tuple[int, int]
"""A slot of the engine, and the number of the hull update that filled it."""

_LOOKAHEAD = 2_000  # entries that are searched for work for idle workers


class Agenda:
    """Facets by their slots, which the engine uses again once a facet is cut off.

    Newest facets first gives the solver nearby weights. Oldest first spreads the points evenly,
    which a search that may end early needs.
    """

    def __init__(self, *, oldest_first: bool) -> None:
        self.shortfalls: dict[int, float] = {}
        """For each confirmed facet's slot: how far the weighted sum's minimum lies below it."""
        self.oldest_first, self._updates = oldest_first, 0
        self._queue: deque[Facet] = deque()
        self._open: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self._queue)

    def clear(self) -> None:
        self._queue.clear()
        self._open.clear()
        self.shortfalls.clear()

    def open(self, slots: list[int]) -> None:
        self._updates += 1
        self._open.update(dict.fromkeys(slots, self._updates))
        self._queue.extend(zip(slots, itertools.repeat(self._updates)))

    def confirm(self, slot: int, shortfall: float = 0.0) -> None:
        self._open.pop(slot, None)
        self.shortfalls[slot] = shortfall

    def confirmed(self, slots: Iterable[int]) -> list[int]:
        return [slot for slot in slots if slot not in self._open]

    def open_slots(self) -> list[int]:
        return [slot for slot, update in self._queue if self._open.get(slot) == update]

    def take(self) -> Iterator[Facet]:
        """Remove and yield open facets, also those opened meanwhile, until none is left."""
        queue, is_open = self._queue, self._open.get
        take = queue.popleft if self.oldest_first else queue.pop
        while queue:
            facet = take()
            if is_open(facet[0]) == facet[1]:
                yield facet

    def upcoming(self) -> Iterator[Facet]:
        """The facets that `take` would give next."""
        ahead = itertools.islice(
            self._queue if self.oldest_first else reversed(self._queue), _LOOKAHEAD
        )
        return (facet for facet in ahead if self._open.get(facet[0]) == facet[1])
