"""Path rules the slow and obvious way, straight from Definitions 4 to 6 of the paper."""

import itertools
from collections import defaultdict
from functools import cache

from tests.support.random_graphs import SUBCLASS, TYPE


class Reference:
    def __init__(self, triples, typing=TYPE):
        self.next = defaultdict(lambda: defaultdict(set))
        self.nodes, given = set(), defaultdict(set)
        for s, p, o in (map(str, triple) for triple in triples):
            self.nodes |= {s, o}
            if p == typing:
                given[s].add(o)
            else:
                self.next[p[1:-1]][s].add(o)
                self.next["^" + p[1:-1]][o].add(s)
        self.steps = list(self.next)
        above = self.next[SUBCLASS[1:-1]] if typing == TYPE else defaultdict(set)
        self.instances = defaultdict(set)
        for node, classes in given.items():
            while more := {sup for cls in classes for sup in above[cls]} - classes:
                classes |= more
            for cls in classes:
                if cls.startswith("<"):
                    self.instances[cls[1:-1]].add(node)
        self.targets = {(cls, "class"): nodes for cls, nodes in self.instances.items()}
        for step in self.steps:
            kind = "objects" if step[0] == "^" else "subjects"
            self.targets[step.lstrip("^"), kind] = {n for n, to in self.next[step].items() if to}
        self.ends = cache(self._ends)

    def _ends(self, node, path):
        if not path:
            return {node}
        return {end for near in self.ends(node, path[:-1]) for end in self.next[path[-1]][near]}

    def counts(self, path, cls):
        within = self.instances[cls] if cls else self.nodes
        return {node: len(self.ends(node, path) & within) for node in self.nodes}

    def meeting(self, rule):
        counts = self.counts(rule.path, rule.end_class)
        return {node for node in self.targets[rule.focus] if counts[node] >= rule.min_count}

    def rules(self, length, most=5, confidence=0.1, coverage=0.01):
        """Each as the tuple of a `Rule`'s fields. No path and no class is passed over."""
        paths = (p for n in range(1, length + 1) for p in itertools.product(self.steps, repeat=n))
        found = set()
        for path, cls in itertools.product(paths, [None, *self.instances]):
            if any(
                {a, b} == {a.lstrip("^"), "^" + a.lstrip("^")} for a, b in itertools.pairwise(path)
            ):
                continue
            counts = self.counts(path, cls)
            for least in range(1, min(most, max(counts.values())) + 1):
                anyone = {node for node, n in counts.items() if n >= least}
                for (target, kind), members in self.targets.items():
                    own = {"subjects": (target,), "objects": ("^" + target,)}.get(kind)
                    if (path, cls, least) != (own, None, 1) and (n := len(members & anyone)):
                        figures = n / len(members), n / len(anyone)
                        if figures[0] >= confidence and figures[1] >= coverage:
                            found.add((target, kind, path, cls, least, n, *figures))
        return found

    def greedy(self, rules, confidence):
        """The entities that meet the tree of one target's rules, taken in the order given."""
        left = members = self.targets[rules[0].focus]
        for rule in rules:
            fewer = left & self.meeting(rule)
            if fewer and len(fewer) / len(members) >= confidence:
                left = fewer
        return left
