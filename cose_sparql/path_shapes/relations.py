"""Sparse Boolean matrices that have rows and columns only for the nodes that they relate.

A square matrix over all nodes would cost an index entry per node for each of a thousand steps.
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Numbers: TypeAlias = NDArray[np.int32]
Matrix: TypeAlias = "csr_array[np.bool_, tuple[int, int]]"


def matrix_of(columns: NDArray[Any], lengths: NDArray[Any], width: int) -> Matrix:
    """From the columns that are set, row after row, and how many each row has."""
    bounds = np.zeros(len(lengths) + 1, columns.dtype)
    np.cumsum(lengths, out=bounds[1:])
    return csr_array((np.ones(len(columns), bool), columns, bounds), shape=(len(lengths), width))


def incidence(rows: NDArray[Any], columns: NDArray[Any], height: int, width: int) -> Matrix:
    places = rows.astype(np.int32), columns.astype(np.int32)
    return csr_array((np.ones(len(rows), bool), places), shape=(height, width))


def shared(these: Numbers, those: Numbers) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where the numbers that two sorted arrays share stand in each."""
    if len(these) > len(those):
        return shared(those, these)[::-1]
    places = np.minimum(np.searchsorted(those, these), len(those) - 1)
    found = np.flatnonzero(those[places] == these)
    return found, places[found]


@dataclass(frozen=True)
class Relation:
    starts: Numbers
    ends: Numbers
    """Both are sorted. They name the rows and the columns."""
    matrix: Matrix

    @classmethod
    def of(cls, subjects: Numbers, objects: Numbers) -> "Relation":
        starts, rows = np.unique(subjects, return_inverse=True)
        ends, columns = np.unique(objects, return_inverse=True)
        return cls(starts, ends, incidence(rows, columns, len(starts), len(ends)))

    @classmethod
    def loops(cls, nodes: Numbers) -> "Relation":
        """A class, as a step that leads from each instance to itself."""
        diagonal = np.arange(len(nodes), dtype=np.int32)
        return cls(nodes, nodes, matrix_of(diagonal, np.ones_like(diagonal), len(nodes)))

    @property
    def counts(self) -> Numbers:
        return np.diff(self.matrix.indptr)

    @property
    def size(self) -> int:
        """In bytes."""
        return self.starts.nbytes + self.matrix.indptr.nbytes + 5 * len(self.matrix.indices)

    def turned(self) -> "Relation":
        return Relation(self.ends, self.starts, self.matrix.T.tocsr())

    def rows(self, nodes: Numbers) -> Matrix:
        """One for each of these sorted nodes, and empty for those that start nothing."""
        wanted, own = shared(nodes, self.starts)
        picked = self.matrix if len(own) == len(self.starts) else self.matrix[own]
        lengths = np.zeros(len(nodes), np.int32)
        lengths[wanted] = np.diff(picked.indptr)
        return matrix_of(picked.indices, lengths, len(self.ends))

    def leaving(self, nodes: Numbers) -> "Relation":
        """With these starts, and only the ends that they reach."""
        rows = self.rows(nodes)
        reached = np.zeros(len(self.ends), bool)
        reached[rows.indices] = True
        columns = (np.cumsum(reached, dtype=np.int32) - 1)[rows.indices]
        ends = self.ends[reached]
        return Relation(nodes, ends, matrix_of(columns, np.diff(rows.indptr), len(ends)))

    def then(self, rest: "Relation") -> "Relation":
        return Relation(self.starts, rest.ends, self.matrix @ rest.rows(self.ends))

    def capped(self, most: int) -> "Relation":
        """With at most so many ends for each start, and without the starts that have none.

        That loses nothing for counts up to `most`, however many steps are put in front: a node
        that reaches a cut row reaches `most` ends by that row alone. So a hub passes on `most`
        ends and not all of its own, and a product is never larger than `most` times its step.
        """
        counts, columns = self.counts, self.matrix.indices
        if counts.max(initial=0) > most:
            places = np.arange(len(columns)) - np.repeat(self.matrix.indptr[:-1], counts)
            columns, counts = columns[places < most], np.minimum(counts, most)
        used = counts > 0
        return Relation(
            self.starts[used], self.ends, matrix_of(columns, counts[used], len(self.ends))
        )
