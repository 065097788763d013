"""All ways to go on from a path, each with the number of entities that can."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from cose_sparql.model.paths import Head, Step, Steps, may_follow
from cose_sparql.path_shapes.relations import Matrix, Numbers, Relation, matrix_of

_BYTES_PER_ENTRY = 10


def _by_node(columns: Sequence[Numbers], nodes: int) -> Matrix:
    """A row for each node of the graph, from the nodes that each column holds."""
    listed = np.concatenate([np.zeros(0, np.int32), *columns])
    return matrix_of(listed, np.array([len(one) for one in columns], np.int32), nodes).T.tocsr()


class Continuations:
    def __init__(
        self,
        steps: Mapping[Step, Relation],
        instances: Mapping[str, Numbers],
        nodes: int,
        room: int,
    ) -> None:
        """`room` is the bytes that a product may take."""
        self._links = steps
        self._room = room
        self._steps, self._classes = sorted(steps), sorted(instances)
        self._has_step = _by_node([steps[step].starts for step in self._steps], nodes)
        self._has_class = _by_node([instances[cls] for cls in self._classes], nodes)

    def after(
        self, members: Numbers, paths: Sequence[Steps], longer: bool, tick: Callable[[], object]
    ) -> Iterator[tuple[Head, int]]:
        """The paths with a class at their end, and if `longer`, with one more step."""
        chain: list[Relation] = []
        walked: Steps = ()
        for path in sorted(paths):
            tick()
            while walked != path[: len(walked)]:
                walked = walked[:-1]
            del chain[len(walked) :]
            for step in path[len(walked) :]:
                chain.append(self._links[step].leaving(chain[-1].ends if chain else members))
            walked, frontier = path, chain[-1].ends if chain else members
            if path:
                for column, entities in self._reached(chain, self._has_class[frontier]):
                    yield Head(path, self._classes[column]), entities
            if longer:
                for column, entities in self._reached(chain, self._has_step[frontier]):
                    if may_follow(path, self._steps[column]):
                        yield Head((*path, self._steps[column])), entities

    def _reached(self, chain: Sequence[Relation], at_end: Matrix) -> Iterator[tuple[int, int]]:
        """Each column, and how many entities reach it. A few go at a time, as a hub can hand every
        column to every entity."""
        present = np.flatnonzero(np.bincount(at_end.indices))
        height = max([1, at_end.shape[0], *(len(links.starts) for links in chain)])
        width = max(1, self._room // (_BYTES_PER_ENTRY * height))
        for start in range(0, len(present), width):
            columns = present[start : start + width]
            reached = at_end[:, columns]
            for links in reversed(chain):
                reached = links.matrix @ reached
            yield from zip(columns.tolist(), np.bincount(reached.indices).tolist(), strict=True)
