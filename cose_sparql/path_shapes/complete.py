"""The candidates of a complete search: all that enough entities of the target can walk at all."""

from collections.abc import Iterator, Sequence

from cose_sparql.model.paths import Head, Steps, Target
from cose_sparql.path_shapes.budget import Budget
from cose_sparql.path_shapes.continuations import Continuations
from cose_sparql.path_shapes.matrices import Matrices


class AllCandidates:
    def __init__(self, matrices: Matrices, budget: Budget) -> None:
        self._members = matrices.members
        self._tick = budget.check_time
        self._ways = Continuations(
            matrices.steps, matrices.instances, matrices.nodes, matrices.room
        )

    def after(
        self, target: Target, paths: Sequence[Steps], least: int, longer: bool
    ) -> Iterator[Head]:
        ways = self._ways.after(self._members(target), paths, longer, self._tick)
        return (head for head, entities in ways if entities >= least)
