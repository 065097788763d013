"""The neighbourhood of a target, as a small graph: the paper's Algorithm 2, with bounds."""

import itertools
import random
from collections import defaultdict
from dataclasses import dataclass, field

from cose_sparql.model.hierarchy import Hierarchy
from cose_sparql.model.paths import Step, Target, turned
from cose_sparql.path_shapes.budget import Budget
from cose_sparql.path_shapes.settings import Mining
from cose_sparql.sources.walks import Spot, Walks

_GROWTH = 5
"""Each further ring holds at most so many times the entities that were drawn."""


@dataclass
class Sample:
    """Its nodes are the numbers below `nodes`."""

    nodes: int = 0
    members: set[int] = field(default_factory=set)
    links: dict[Step, set[tuple[int, int]]] = field(default_factory=lambda: defaultdict(set))
    """Each link stands under its step and under the opposite one."""
    instances: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))


def draw_sample(
    walks: Walks, hierarchy: Hierarchy, target: Target, settings: Mining, budget: Budget
) -> Sample:
    sample, chance = Sample(), random.Random(settings.seed)
    numbers: dict[Spot | Step, int] = defaultdict(itertools.count().__next__)
    ring = sorted(walks.draw(target, settings.sample, settings.seed))
    sample.members = {numbers[spot] for spot in ring}
    visited = set(ring)
    for _ in range(settings.max_length):
        budget.check_time()
        by_step: dict[Step, set[Spot]] = defaultdict(set)
        links = set(walks.around(target, ring, settings.seed))
        for spot, step, other in sorted(links, key=lambda link: (*link[:2], link[2] or ())):
            # One node stands for all literals of a property, which keeps the embedding small.
            here, there = numbers[spot], numbers[other or step]
            sample.links[step].add((here, there))
            sample.links[turned(step)].add((there, here))
            if other and other not in visited:
                by_step[step].add(other)
        # The steps take turns, so that a frequent one does not crowd out the others.
        shuffled = (chance.sample(sorted(spots), len(spots)) for spots in by_step.values())
        turns = filter(None, itertools.chain(*itertools.zip_longest(*shuffled)))
        ring = [*dict.fromkeys(turns)][: _GROWTH * settings.sample]
        visited.update(ring)
    for spot, cls in walks.typed(target, visited):
        for ancestor in hierarchy.ancestors(cls):
            sample.instances[ancestor].add(numbers[spot])
    sample.nodes = len(numbers)
    return sample
