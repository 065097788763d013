"""An update, as the transactions that it changed."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cose_sparql.model.terms import Term, is_blank, plain_name
from cose_sparql.sources.transactions import IN, NOTHING, Resources, Transaction, Weighted

BLANK_NODES = "blank nodes"
"""Stands for them all where an entity is named. No IRI reads like this."""


@dataclass(frozen=True)
class Edit:
    """The affected resources in their two states. One that does not exist is left out."""

    update: str
    entity: str | None
    """None for a whole update."""
    before: Weighted
    after: Weighted


@dataclass(frozen=True)
class Update:
    name: str
    named: Mapping[Term, tuple[Transaction, Transaction]]
    blank_before: Weighted
    blank_after: Weighted
    """Blank nodes are matched by their transactions, so that new labels are no change."""

    @classmethod
    def of(cls, name: str, changed: Mapping[Term, tuple[Transaction, Transaction]]) -> "Update":
        blank = [states for node, states in changed.items() if is_blank(node)]
        before, after = (Counter(one[side] for one in blank if one[side]) for side in (0, 1))
        named = {n: two for n, two in changed.items() if not is_blank(n) and two[0] != two[1]}
        return cls(name, named, before - after, after - before)

    @classmethod
    def between(cls, name: str, old: Resources, new: Resources) -> "Update":
        named = {
            node: (before, after)
            for node in old.named.keys() | new.named.keys()
            if (before := old.named.get(node, NOTHING)) != (after := new.named.get(node, NOTHING))
        }
        return cls(name, named, old.blank - new.blank, new.blank - old.blank)

    @property
    def whole(self) -> Edit:
        before, after = (
            Counter(states[side] for states in self.named.values() if states[side])
            for side in (0, 1)
        )
        return Edit(self.name, None, before + self.blank_before, after + self.blank_after)

    def by_entity(self) -> Iterator[Edit]:
        """A resource that is only linked to is no entity: the edit shows at the link's subject."""
        for node in sorted(self.named):
            states = self.named[node]
            if any(item.kind != IN for state in states for item in state):
                before, after = (Counter(filter(None, [state])) for state in states)
                yield Edit(self.name, plain_name(node), before, after)
        if self.blank_before or self.blank_after:
            yield Edit(self.name, BLANK_NODES, self.blank_before, self.blank_after)
