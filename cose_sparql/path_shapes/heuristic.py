"""The candidates of the paper's search: those that a sample has and its embedding favours."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cose_sparql.model.paths import Head, Steps, Target, is_inverse, turned
from cose_sparql.path_shapes.budget import Budget
from cose_sparql.path_shapes.continuations import Continuations
from cose_sparql.path_shapes.embeddings import Reals, rescal
from cose_sparql.path_shapes.relations import Relation
from cose_sparql.path_shapes.sampling import Sample
from cose_sparql.path_shapes.settings import Mining

_ROOM = 2**24


class Atom(NamedTuple):
    """A predicate of a rule, in the embedding."""

    subjects: Reals
    """The mean vector of its first argument."""
    matrix: Reals
    objects: Reals

    def turned(self) -> "Atom":
        return Atom(self.objects, self.matrix.T, self.subjects)


def argument_score(atoms: Sequence[Atom]) -> float:
    """How alike the arguments are that share a variable: the cosine at the weakest joint."""

    def cosine(one: Reals, other: Reals) -> float:
        return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) or 1))

    return min(cosine(a.objects, b.subjects) for a, b in itertools.pairwise(atoms))


def path_score(atoms: Sequence[Atom]) -> float:
    """How near to 1 the whole chain comes, as one fact between its mean first and last node."""
    carried = atoms[0].subjects
    for atom in atoms:
        carried = carried @ atom.matrix
    return 1 / (1 + abs(1 - float(carried @ atoms[-1].objects)))


def _relation(pairs: Iterable[tuple[int, int]]) -> Relation:
    return Relation.of(*np.array(sorted(pairs), np.int32).reshape(-1, 2).T)


class _Scored:
    def __init__(self, sample: Sample, target: Target, seed: int, budget: Budget) -> None:
        self.members = np.array(sorted(sample.members), np.int32)
        steps = {step: _relation(sample.links[step]) for step in sorted(sample.links)}
        classes = {
            cls: Relation.loops(np.array(sorted(sample.instances[cls]), np.int32))
            for cls in sorted(sample.instances)
        }
        instances = {cls: loops.starts for cls, loops in classes.items()}
        self.ways = Continuations(steps, instances, sample.nodes, _ROOM)
        forward = [step for step in steps if not is_inverse(step)]
        relations = [*map(steps.__getitem__, forward), *classes.values()]
        relations.append(Relation.loops(self.members))
        vectors, matrices = rescal(relations, sample.nodes, seed, budget.check_time)
        *atoms, own = (
            Atom(_mean(vectors, facts), matrix, _mean(vectors, facts.turned()))
            for facts, matrix in zip(relations, matrices, strict=True)
        )
        self._of_step = dict(zip(forward, atoms[: len(forward)], strict=True))
        self._of_step |= {turned(step): atom.turned() for step, atom in self._of_step.items()}
        self._of_class = dict(zip(classes, atoms[len(forward) :], strict=True))
        self._body = self._of_step.get(turned(target.step), own) if target.step else own

    def atoms(self, head: Head) -> list[Atom]:
        last = [self._of_class[head.end_class]] if head.end_class else []
        return [self._body, *map(self._of_step.__getitem__, head.path), *last]


def _mean(vectors: Reals, facts: Relation) -> Reals:
    mean: Reals = np.average(vectors[facts.starts], axis=0, weights=facts.counts)
    return mean


class FavouredCandidates:
    def __init__(self, samples: Mapping[Target, Sample], settings: Mining, budget: Budget) -> None:
        self._samples = samples
        self._settings = settings
        self._budget = budget
        self._scored: dict[Target, _Scored] = {}

    def after(
        self, target: Target, paths: Sequence[Steps], least: int, longer: bool
    ) -> Iterator[Head]:
        if target not in self._scored:
            sample = self._samples[target]
            self._scored = {target: _Scored(sample, target, self._settings.seed, self._budget)}
        scored = self._scored[target]
        found = dict(scored.ways.after(scored.members, paths, longer, self._budget.check_time))
        for with_class in (True, False):
            heads = [head for head in found if bool(head.end_class) == with_class]
            yield from self._best(scored, heads, found)

    def _best(
        self, scored: _Scored, heads: Sequence[Head], in_sample: Mapping[Head, int]
    ) -> Sequence[Head]:
        """The scores have no common scale, so they take turns to pick. The paper's two alone lose
        confident rules, which the support in the sample saves."""
        if len(heads) <= self._settings.candidates:
            return heads
        scores: list[Callable[[Head], float]] = [
            in_sample.__getitem__,
            lambda head: argument_score(scored.atoms(head)),
            lambda head: path_score(scored.atoms(head)),
        ]
        rankings = [sorted(heads, key=score, reverse=True) for score in scores]
        turns = itertools.chain(*zip(*rankings, strict=True))
        return [*dict.fromkeys(turns)][: self._settings.candidates]
