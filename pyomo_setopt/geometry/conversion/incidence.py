"""What a finished double description says of its rows, and whether it is a whole cone."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pyomo_setopt.arrays import Flags, batches, entry_rows
from pyomo_setopt.geometry.conversion.double_description import DoubleDescription


class Incidence:
    """The rows of a double description sorted into equations, facets and redundant ones."""

    def __init__(self, description: DoubleDescription) -> None:
        self.matrix = description.incidence()
        """One row a ray and one column a kept row; 1 where the ray lies on the row."""
        self._edges = description.edges()
        sizes = np.asarray(self.matrix.sum(axis=0))
        self.equations: Flags = sizes == self.matrix.shape[0]
        """The rows on which the whole cone lies."""
        self.facets: Flags = self._maximal(sizes)
        """One row for each facet."""

    def _maximal(self, sizes: np.ndarray) -> Flags:
        overlap = (self.matrix.T @ self.matrix).tocoo()
        row, other = overlap.coords
        inside = (overlap.data == sizes[row]) & ~self.equations[other]
        inside &= (sizes[other] > sizes[row]) | (other < row)
        facets = ~self.equations & (sizes > 0)
        facets[row[inside]] = False
        if self.matrix.shape[0] == 1:  # the facet of a single ray holds no ray
            facets[np.flatnonzero(sizes == 0)[-1:]] = True
        return facets

    def is_closed(self) -> bool:
        """Whether the rays and edges close up as those of a cone must.

        A misjudged incidence tears the edge graph, and rays then go missing without a sign. In a
        whole cone of dimension d the graph is connected, each ray has at least d - 1 edges, at
        least d - 2 of them in each of its facets and at least one leaving it, and each edge lies
        in at least d - 2 facets. Up to d = 4 the counts must be those of a closed surface.
        """
        count = self.matrix.shape[0]
        if count <= 1:
            return True
        facets = self.matrix[:, np.flatnonzero(self.facets)]
        d = _dimension(facets)
        first, second = self._edges
        graph = sparse.csr_array((np.ones(len(first), np.int32), (first, second)), (count, count))
        graph = graph + graph.T
        degree = np.diff(graph.indptr)
        if (
            graph.max() != 1
            or connected_components(graph, directed=False)[0] != 1
            or min(degree.min(), np.diff(facets.indptr).min()) < d - 1
        ):
            return False
        for part in batches(max(count, len(first)), 2 * (facets.nnz // count + 1)):
            within = ((graph[part] @ facets).multiply(facets[part]) + facets[part]).tocoo()
            around_edge = facets[first[part]].multiply(facets[second[part]]).sum(axis=1)
            counts = np.concatenate([within.data - 1, around_edge])
            if counts.min() < d - 2 or (d <= 4 and counts.max() != d - 2):
                return False
            if (within.data > degree[part][within.coords[0]]).any():
                return False
        return d != 4 or count - len(first) + facets.shape[1] == 2


def _dimension(facets: sparse.csr_array) -> int:
    """The length of a chain of faces, each a facet of the one before, down to a single ray."""
    rays, rows, count, dimension = entry_rows(facets), facets.indices, facets.shape[0], 1
    while count > 1:
        sizes = np.bincount(rows, minlength=1)
        sizes[sizes == count] = 0
        if not sizes.any():
            break
        is_kept = np.isin(rays, rays[rows == sizes.argmax()], kind="table")
        rays, rows, count, dimension = rays[is_kept], rows[is_kept], sizes.max(), dimension + 1
    return dimension
