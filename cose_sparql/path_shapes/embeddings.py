"""RESCAL: a vector for each node and a matrix for each relation, so that xᵀ·P·y is near 1 for
the facts P(x, y) and near 0 otherwise. It is fitted by alternating least squares."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from cose_sparql.path_shapes.relations import Relation

Reals: TypeAlias = NDArray[np.floating[Any]]

RANK = 32
_ROUNDS = 12
_REGULARISATION = 0.1


def rescal(
    relations: Sequence[Relation], nodes: int, seed: int, tick: Callable[[], object]
) -> tuple[Reals, list[Reals]]:
    shape = nodes, min(RANK, nodes)
    vectors: Reals = np.random.default_rng(seed % 2**64).standard_normal(shape)
    # The products are many and small, and BLAS threads would spend longer waiting than working.
    with threadpool_limits(1, "blas"):
        for _ in range(_ROUNDS):
            tick()
            vectors = _fit_vectors(relations, vectors, _fit_matrices(relations, vectors))
        return vectors, _fit_matrices(relations, vectors)


def _fit_vectors(relations: Sequence[Relation], vectors: Reals, matrices: Sequence[Reals]) -> Reals:
    gram, weights = vectors.T @ vectors, _REGULARISATION * np.eye(vectors.shape[1])
    pull = np.zeros_like(vectors)
    for facts, matrix in zip(relations, matrices, strict=True):
        pull[facts.starts] += np.asarray(facts.matrix @ vectors[facts.ends]) @ matrix.T
        pull[facts.ends] += np.asarray(facts.matrix.T @ vectors[facts.starts]) @ matrix
        weights += matrix @ gram @ matrix.T + matrix.T @ gram @ matrix
    return np.linalg.solve(weights, pull.T).T


def _fit_matrices(relations: Sequence[Relation], vectors: Reals) -> list[Reals]:
    """Ridge regression, which the singular values of the vectors solve entry by entry."""
    left, singular, right = np.linalg.svd(vectors, full_matrices=False)
    products = np.outer(singular, singular)
    shrunk = products / (products**2 + _REGULARISATION)
    return [
        right.T @ (shrunk * (left[facts.starts].T @ (facts.matrix @ left[facts.ends]))) @ right
        for facts in relations
    ]
