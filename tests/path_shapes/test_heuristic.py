"""The embedding, and what its scores favour."""

import numpy as np

from cose_sparql.path_shapes.embeddings import rescal
from cose_sparql.path_shapes.heuristic import Atom, argument_score, path_score
from cose_sparql.path_shapes.relations import Relation
from tests.path_shapes.test_search import mine, short
from tests.support.homes import EX


def test_rescal_recovers_relations_of_low_rank():
    group = np.arange(120) // 20
    facts = [group[:, None] + shift == group[None, :] for shift in (1, -2)]
    relations = [Relation.of(*np.nonzero(matrix)) for matrix in facts]
    vectors, matrices = rescal(relations, 120, 0, lambda: None)
    for expected, matrix in zip(facts, matrices, strict=True):
        assert np.abs(vectors @ matrix @ vectors.T - expected).max() < 0.05


def test_the_scores_on_an_exact_embedding():
    x, y, z = np.eye(3)
    p, q, half = (
        Atom(x, np.outer(x, y), y),
        Atom(y, np.outer(y, z), z),
        Atom(y, np.outer(y, z) / 2, z),
    )
    assert (argument_score([p, q]), path_score([p, q])) == (1, 1)
    assert (argument_score([q.turned(), p.turned()]), path_score([q.turned(), p.turned()])) == (
        1,
        1,
    )
    assert (argument_score([p, half]), path_score([p, half])) == (1, 1 / 1.5)
    assert (argument_score([q, p]), path_score([q, p])) == (0, 1 / 2)


def test_the_common_path_is_picked_among_rare_ones(files):
    common = "".join(f":a{n} a :A ; :q :b{n % 8} . :b{n % 8} :r :c{n % 2} ." for n in range(80))
    rare = "".join(f":a{n} :p{n} :x{n} . :b{n % 8} :s{n} :y{n} ." for n in range(20))
    found = mine(files.turtle(common + rare), targets=EX + "A", search="heuristic", candidates=2)
    assert short(found)["1 q/r"] == (80, 1, 1)


def test_a_seed_repeats_a_search(files):
    held = files.turtle("".join(f":a{n} a :A ; :p{n % 9} :b{n} ." for n in range(90)))
    first, again, other = (
        mine(held, targets=EX + "A", search="heuristic", sample=3, seed=seed) for seed in (1, 1, 2)
    )
    assert first == again != other
    assert 1 <= len(first.rules) <= 3
