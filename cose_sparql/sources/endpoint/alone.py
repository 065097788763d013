"""Sample some classes without a look at the rest of the graph, which may be too large for one.

Each question that reads a whole class is asked once. Where it does not fit, the result does with
less: a sample of the entities that the server finds first, or no overlaps between value classes.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial

from cose_sparql.model.errors import TooLargeError
from cose_sparql.model.hierarchy import Edges, Hierarchy
from cose_sparql.model.psi import ClassCounts, PropertyCounts, Psi, shift
from cose_sparql.model.terms import iri_of, is_iri, text_of
from cose_sparql.progress import notices
from cose_sparql.sources.base import Draw
from cose_sparql.sources.endpoint import cells
from cose_sparql.sources.endpoint.sampling import Cut, Sampler
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.splitting import Part, Question, gather, in_batches
from cose_sparql.sparql.templates import can_write


@dataclass(frozen=True)
class LoneSampler:
    client: Client
    context: Mapping[str, object]

    def sizes(self, classes: Collection[str]) -> dict[str, int]:
        """Of those classes that the server can count."""
        sizes: dict[str, int] = {}
        for batch in in_batches(sorted(classes)):
            if (rows := self._if_it_fits("class_size", batch)) is not None:
                sizes |= dict.fromkeys(batch, 0)
                sizes |= {text_of(row["c"]): number_in(row["n"]) for row in rows}
            elif len(batch) > 1:
                for cls in batch:
                    sizes |= self.sizes([cls])
        return sizes

    def count(self, sizes: Mapping[str, int], draw: Draw, hierarchy: Edges) -> Psi:
        """`sizes` are the classes' own where known, and the draw's are the most to take."""
        psi = Psi(hierarchy=hierarchy)
        small = [cls for cls, n in sizes.items() if 0 < n <= draw.sizes[cls]]
        large = [cls for cls, n in sizes.items() if n > draw.sizes[cls] and self._can_hash(cls)]
        for group in (*in_batches(small), *((cls,) for cls in large)):
            self._add_uniform(psi, group, draw)
        for cls in sorted(draw.sizes):
            if sizes.get(cls) != 0 and cls not in psi.classes.entities:
                self._add_bounded(psi, cls, draw.sizes[cls], sizes.get(cls, 0))
        if not psi.bounded:
            self._add_value_classes(psi)
        return psi

    def _if_it_fits(
        self, template: str, classes: tuple[str, ...], **more: object
    ) -> list[Row] | None:
        context = {**self.context, **more, "part": Part(classes=classes)}
        try:
            return [row for row in self.client.ask(template, context, can_split=True) if "c" in row]
        except TooLargeError:
            return None

    def _can_hash(self, cls: str) -> bool:
        return self._if_it_fits("entities", (cls,), cut=Cut.of_all()) is not None

    def _entities(self, classes: Collection[str]) -> ClassCounts | None:
        counts = ClassCounts()
        for batch in in_batches(sorted(classes)):
            if (rows := self._if_it_fits("entities", batch)) is None:
                return None
            for row in rows:
                counts.add([text_of(row["c"])], number_in(row["n"]), number_in(row["blank"]))
        return ClassCounts(+counts.entities, +counts.blank)

    def _add_uniform(self, psi: Psi, classes: tuple[str, ...], draw: Draw) -> None:
        if (counts := self._entities(classes)) is None:
            return
        sizes = {cls: min(n, draw.sizes[cls]) for cls, n in counts.entities.items()}
        try:
            drawn, found = Sampler(self.client, self.context, counts).count(
                replace(draw, sizes=sizes)
            )
        except TooLargeError:
            return
        shift(psi.classes, counts, 1)
        shift(psi.properties, found, 1)
        psi.sampled |= {cls: n for cls, n in drawn.items() if n < counts.entities[cls]}

    def _add_bounded(self, psi: Psi, cls: str, most: int, size: int) -> None:
        context = {**self.context, "first": most, "part": Part(classes=(cls,))}
        # A cap on rows only makes the sample smaller, unless it leaves none.
        rows = self.client.ask("first_members", context, can_split=False, may_be_cut=True)
        rows = rows or self.client.ask("first_members", context, can_split=False)
        members = [row["s"] for row in rows if "s" in row]
        named = sorted(iri_of(node) for node in members if is_iri(node) and can_write(iri_of(node)))
        if not members:
            return
        if named:
            drawn, how = len(named), {**self.context, "listed": True}
            parts = [Part(classes=(cls,), keys=keys) for keys in in_batches(named)]
        else:
            drawn, how = len(members), {**self.context, "first": len(members)}
            parts = [Part(classes=(cls,))]
        found = PropertyCounts()
        tasks = [(Question(t, how, by_hash=False), p) for t in cells.TEMPLATES for p in parts]
        gather(self.client, tasks, partial(cells.add_rows, found, self.client.dialect))
        shift(psi.properties, found, 1)
        psi.classes.entities[cls], psi.sampled[cls] = max(size, drawn), drawn
        psi.bounded.add(cls)
        notices.warning(
            "A uniform sample of %s is too much for the server. This one has the %s entities that "
            "it found first, so it is not uniform and has no intervals.%s",
            cls,
            f"{drawn:,}",
            "" if size else " The size of the class is not known.",
        )

    def _add_value_classes(self, psi: Psi) -> None:
        """With their sizes and overlaps, a shape needs fewer classes and knows their node kinds."""
        family = Hierarchy(psi.hierarchy).descendants
        cells_of = psi.properties.cells().values()
        seen = {cls for found in cells_of for cell in found.values() for cls in cell.class_values}
        others = self._entities(set().union(*map(family, seen)) - psi.classes.entities.keys())
        if others is None:
            return
        known = psi.classes.entities + others.entities
        shared: Counter[tuple[str, str]] = Counter()
        for batch in in_batches(sorted(known)):
            if (rows := self._if_it_fits("shared_entities", batch)) is None:
                return
            for row in rows:
                if (one := text_of(row["c"])) < (other := text_of(row["d"])) and other in known:
                    shared[one, other] += number_in(row["n"])
        psi.classes = ClassCounts(known, psi.classes.blank + others.blank, shared)
