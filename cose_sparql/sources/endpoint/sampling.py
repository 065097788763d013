"""Draw entities on a server, by their hashes.

RAND() is constant on Virtuoso, and sorting is limited there. So a sample is all entities whose
hash is below a bound, and the bound is found by counting hashes two digits at a time.

Most engines give a blank node no text to hash. There, blank nodes get their share of the sample
from a window in the order of their labels.
"""

import random
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from cose_sparql.model.errors import MeasurementError
from cose_sparql.model.psi import ClassCounts, PropertyCounts
from cose_sparql.model.terms import Term, iri_of, is_iri, text_of
from cose_sparql.progress import bar
from cose_sparql.sources.base import Draw, salt
from cose_sparql.sources.endpoint import cells
from cose_sparql.sparql.answers import Row, number_in
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.journal import Journal
from cose_sparql.sparql.splitting import Part, Question, Task, all_rows, gather, in_batches, packed

_ABOVE_ALL = "g"
_HASH_DIGITS = 32
_WHOLE_CLASSES_PER_QUERY = 20


@dataclass(frozen=True)
class Cut:
    """For the templates: the entities below a bound, or else the others."""

    salt: str
    bound: str
    below: bool = True

    @classmethod
    def of_all(cls) -> "Cut":
        """It takes every entity that can be hashed, and hashes it."""
        return cls(salt(0), _ABOVE_ALL)


@dataclass(frozen=True)
class Sampler:
    client: Client
    context: Mapping[str, object]
    classes: ClassCounts

    def count(
        self, draw: Draw, journal: Journal | None = None
    ) -> tuple[Counter[str], PropertyCounts]:
        whole = {cls: n for cls, n in draw.sizes.items() if n >= self.classes.entities[cls]}
        tasks: list[Task] = [
            (Question(template, self.context, classes=whole), Part(classes=group))
            for group in packed(whole, sum(whole.values()), _WHOLE_CLASSES_PER_QUERY)
            for template in cells.TEMPLATES
        ]
        for cls in sorted(draw.sizes.keys() - whole.keys()):
            for context, keys in self._strata(cls, draw):
                part = Part(classes=(cls,), keys=keys)
                tasks += [(Question(t, context), part) for t in ("entities", *cells.TEMPLATES)]
        drawn, counts = Counter(whole), PropertyCounts()

        def add(question: Question, rows: list[Row]) -> None:
            if question.template == "entities":
                drawn.update({text_of(r["c"]): number_in(r["n"]) for r in rows if "c" in r})
            else:
                cells.add_rows(counts, self.client.dialect, question, rows)

        with bar("Sampling", len(tasks), "query") as advance:
            gather(self.client, tasks, add, journal, advance)
        # A class that loses entities meanwhile leaves its sample short, which is still a sample.
        if empty := [cls for cls, size in draw.sizes.items() if size and not drawn[cls]]:
            raise MeasurementError(f"The sample of {empty[0]} changed while it was being counted.")
        return drawn, counts

    def _unhashed(self, cls: str) -> int:
        return 0 if self.client.dialect.stable_blank_labels else self.classes.blank[cls]

    def _hashed(self, cls: str) -> Mapping[str, object]:
        """The context of a question about the entities that are drawn by their hashes."""
        return {**self.context, "named_only": True} if self._unhashed(cls) else self.context

    def _strata(
        self, cls: str, draw: Draw
    ) -> Iterator[tuple[Mapping[str, object], tuple[str, ...] | None]]:
        """Disjoint parts of a class's sample: each a context, and the nodes to keep to."""
        size, blank = draw.sizes[cls], self._unhashed(cls)
        chance = random.Random(f"{draw.seed}:{cls}")
        # Rounded up or down by chance, so that every entity is as likely to be drawn.
        share = int(Fraction(size * blank, self.classes.entities[cls]) + Fraction(chance.random()))
        if share:
            start = chance.randrange(blank)
            for window in (range(start, min(blank, start + share)), range(start + share - blank)):
                if window:
                    yield {**self.context, "window": window}, None
        bound = self._bound(cls, size - share, draw.seed) if size > share else ""
        others = in_batches(sorted(map(iri_of, draw.also.get(cls, ()))))
        for keys in (None, *others) if bound else others:
            yield {**self._hashed(cls), "cut": Cut(salt(draw.seed), bound, keys is None)}, keys

    def members(self, cls: str, size: int, seed: int) -> set[Term]:
        takes_all = size >= self.classes.entities[cls] - self._unhashed(cls)
        bound = _ABOVE_ALL if takes_all else self._bound(cls, size, seed)
        question = Question("members", {**self._hashed(cls), "cut": Cut(salt(seed), bound)})
        rows = all_rows(self.client, question, [Part(classes=(cls,))])
        return {row["s"] for row in rows if is_iri(row["s"])}

    def _bound(self, cls: str, size: int, seed: int) -> str:
        start = ""
        while len(start) < _HASH_DIGITS:
            question = Question("hashes", {**self._hashed(cls), "salt": salt(seed), "start": start})
            found: Counter[str] = Counter()
            for row in all_rows(self.client, question, [Part(classes=(cls,))]):
                if "digits" in row:
                    found[text_of(row["digits"])] += number_in(row["n"])
            for digits, n in sorted(found.items()):
                if n > size:
                    start = digits
                    break
                size -= n
                if not size:
                    return digits + _ABOVE_ALL
            else:
                break
        return start + _ABOVE_ALL
