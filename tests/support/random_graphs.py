"""Small seeded graphs that are dense in hard cases, and random edits to them."""

import random

from tests.support.homes import EX

XSD = "http://www.w3.org/2001/XMLSchema#"
TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
SUBCLASS = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>"
CLASSES = [f"<{EX}A>", f"<{EX}B>", f"<{EX}C>", f"<{EX}other#A>", "<urn:x:A>", f"<{EX}Größe>"]
PREDICATES = [f"<{EX}p>", f"<{EX}q>", f"<{EX}r>", f"<{EX}für>"]
LITERALS = [
    '"12"',
    '"a \\"b\\"@en ^^<c>"',
    '"line\\nbreak é"',
    '"x"@en',
    '"x"@de',
    '"x"',
    f'"1"^^<{XSD}integer>',
    f'"2"^^<{XSD}integer>',
    f'"3"^^<{XSD}int>',
    f'"1.0"^^<{XSD}decimal>',
    f'"2.5"^^<{XSD}decimal>',
    f'"1.5E0"^^<{XSD}double>',
    f'"true"^^<{XSD}boolean>',
    f'"2020-01-01"^^<{XSD}date>',
    f'"5"^^<{EX}metres>',
]


def as_text(triples):
    return "".join(f"{' '.join(triple)} .\n" for triple in triples)


class RandomGraph:
    def __init__(self, seed, entities=12):
        self.random = random.Random(seed)
        self._blanks = [f"_:b{n}" for n in range(self.random.choice([0, 0, 4]))]
        self._nodes = [*(f"<{EX}e{n}>" for n in range(entities)), f"<{EX}köln>", *self._blanks]
        self._anchor = (f"<{EX}anchor>", TYPE, f"<{EX}Anchor>")
        self.triples = {self._anchor, *(self.any_triple() for _ in range(6 * entities))}

    @property
    def text(self):
        return as_text(sorted(self.triples))

    def any_triple(self):
        pick, kind = self.random.choice, self.random.random()
        classes = CLASSES + self._blanks[:1]
        if kind < 0.22:
            return pick(self._nodes), TYPE, pick(classes)
        if kind < 0.23:
            return pick(self._nodes), TYPE, '"no class"'
        if kind < 0.26:
            return pick(classes), SUBCLASS, pick(classes)
        values = LITERALS if kind < 0.6 else [*self._nodes, f"<{EX}untyped>", CLASSES[0]]
        return pick(self._nodes), pick(PREDICATES), pick(values)

    def edit(self):
        """Change the graph, and return the triples that came and those that went."""
        old, pick = set(self.triples), self.random.choice
        for _ in range(self.random.randint(1, 6)):
            s, p, o = triple = pick(sorted(self.triples))
            action = pick(["add", "add", "remove", "modify", "retype", "delete node", "drop class"])
            if action == "add":
                self.triples.add(self.any_triple())
            elif action == "remove":
                self.triples.discard(triple)
            elif action == "modify" and p in PREDICATES:
                self.triples = self.triples - {triple} | {(s, p, pick(LITERALS))}
            elif action == "retype":
                self.triples = {t for t in self.triples if t[:2] != (s, TYPE)}
                self.triples.add((s, TYPE, pick(CLASSES)))
            elif action == "delete node":
                self.triples = {t for t in self.triples if t[0] != s}
            elif action == "drop class":
                self.triples = {t for t in self.triples if t[1:] != (TYPE, o)}
            self.triples.add(self._anchor)
        return sorted(self.triples - old), sorted(old - self.triples)

    def sloppy_patch(self, added, removed):
        """RDF Patch for the last edit, with repeated, undone and void lines."""
        pick = self.random.choice
        rows = [("D", triple) for triple in removed] + [("A", triple) for triple in added]
        rows += [pick(rows)] if rows else []
        rows.append(("A", pick(sorted(self.triples))))
        if (absent := self.any_triple()) not in self.triples:
            rows += pick([[("D", absent)], [("A", absent), ("D", absent)]])
        return "".join(f"{code} {' '.join(triple)} .\n" for code, triple in rows)

    def relabelled_text(self):
        labels = dict(
            zip(self._blanks, self.random.sample(self._blanks, len(self._blanks)), strict=True)
        )
        return as_text(
            [labels.get(term, term) for term in triple] for triple in sorted(self.triples)
        )
