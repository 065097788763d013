"""Path shapes measured on a server, which sends counts and keeps the data."""

import itertools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast

from cose_sparql.model.errors import MeasurementError
from cose_sparql.model.hierarchy import BLANK_CLASS, Hierarchy
from cose_sparql.model.paths import Head, Rule, Target
from cose_sparql.model.settings import named_only
from cose_sparql.model.terms import Term, is_blank
from cose_sparql.sources.endpoint.dataset import Dataset
from cose_sparql.sources.walks import Gap
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.splitting import Part, Question, all_rows, gather
from cose_sparql.sparql.templates import render

_answers = itertools.count()


@dataclass(frozen=True)
class Subclasses:
    """What `paths/_walks.rq.j2` needs to find the instances of a class."""

    hierarchy: Hierarchy
    blank_levels: int | None = None
    """The most statements that lead from a blank class up to an IRI, if that is known."""

    def named(self, cls: str) -> list[str]:
        return sorted(self.hierarchy.descendants(cls) - {BLANK_CLASS})

    def has_blank(self, cls: str) -> bool:
        return cls in self.hierarchy.ancestors(BLANK_CLASS)


def listing_query(
    rule: Rule, type_predicate: str, hierarchy: Hierarchy, graphs: Sequence[str]
) -> str:
    """Standard SPARQL for a person to run, which lists all who miss a rule."""
    data, subclasses = Dataset(named_only(graphs)), Subclasses(hierarchy)
    about = {"data": data, "typing": type_predicate, "subclasses": subclasses, "part": Part()}
    return render("paths/listing", {"rule": rule, **about})


@dataclass(frozen=True)
class ServerCounts:
    client: Client
    context: Mapping[str, object]
    tick: Callable[[], object]
    _known: dict[tuple[Head, int], list[int]] = field(default_factory=dict)
    """The supports in the whole graph, which targets share."""

    def _question(self, template: str, **about: object) -> Question:
        return Question(f"paths/{template}", {**self.context, **about})

    def size(self, target: Target) -> int:
        rows = all_rows(self.client, self._question("size", target=target))
        return sum(number_in(row["n"]) for row in rows)

    def supports(self, target: Target | None, heads: Sequence[Head], most: int) -> list[list[int]]:
        known = self._known if target is None else {}
        found = {head: [0] * most for head in heads if (head, most) not in known}

        def add(question: Question, rows: list[Row]) -> None:
            self.tick()
            supports = found[cast(Head, question.context["head"])]
            for row in filter(lambda row: "k" in row, rows):
                for place in range(min(number_in(row["k"]), most)):
                    supports[place] += number_in(row["entities"])

        questions = (self._question("supports", target=target, head=h, most=most) for h in found)
        gather(self.client, ((question, Part()) for question in questions), add)
        known |= {(head, most): supports for head, supports in found.items()}
        return [known[head, most] for head in heads]

    def overlap(self, required: Sequence[Rule], others: Sequence[Rule]) -> list[int]:
        # Each of the others is one bit of a sum, and the required ones add up above those bits.
        unit = 2 ** len(others)
        weighted = [(rule, unit) for rule in required]
        weighted += [(rule, 2**place) for place, rule in enumerate(others)]
        entities: Counter[int] = Counter()
        for row in all_rows(self.client, self._question("overlap", weighted=weighted)):
            if "met" in row and (met := number_in(row["met"])) // unit == len(required):
                entities[met] += number_in(row["entities"])
        return [
            int("0" + "".join("01"[met >> place & 1] * n for met, n in entities.items()), 2)
            for place in range(len(others))
        ]

    def gaps(self, rule: Rule, limit: int | None = None) -> list[Gap]:
        furthest: dict[Term, Gap] = {}

        def add(_question: Question, rows: list[Row]) -> None:
            # The next answer may give the same label to another blank node.
            mark = "" if self.client.dialect.stable_blank_labels else f"-{next(_answers)}"
            for row in sorted((r for r in rows if "s" in r), key=lambda r: number_in(r["depth"])):
                terms = row["s"], row["at"] if number_in(row["depth"]) else row["s"]
                entity, node = (term + mark * is_blank(term) for term in terms)
                furthest[entity] = Gap(entity, number_in(row["depth"]), node)

        template = "gaps" if limit is None else "some_missing"
        gather(self.client, [(self._question(template, rule=rule, limit=limit), Part())], add)
        if limit is None and len(furthest) != self.size(rule.focus) - rule.support:
            raise MeasurementError(
                f"{self.client.public_url} lists other entities as missing a path shape than it "
                "counted. Was the graph being changed?"
            )
        return sorted(furthest.values())[:limit]
