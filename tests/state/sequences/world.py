"""A graph that a publisher edits, and the dump, the change files and the server that show it."""

import shutil

import pyoxigraph as ox

from tests.support.homes import EX, truth
from tests.support.random_graphs import TYPE, XSD

ENTITIES = [f"<{EX}e{n}>" for n in range(4)]
BLANKS = ["_:b0", "_:b1"]
A, B, P, Q = (f"<{EX}{name}>" for name in "ABpq")
INTEGERS = [f'"{n}"^^<{XSD}integer>' for n in (1, 2)]
LITERALS = ['"x"', '"y"', *INTEGERS]
CHOSEN_GRAPHS = ("urn:g1", "urn:g2")
_ANCHOR = f"<{EX}anchor>", TYPE, A
EDITS = ("other value", "swap nodes", "other datatype", "take back", "move", "add", "remove")
"""The first two leave every count as it is, and the third every total."""


def text_of(quads):
    return "".join(f"{' '.join(filter(None, quad))} .\n" for quad in sorted(quads))


def triples_of(quads):
    return {quad[:3] for quad in quads}


def counts_of(quads):
    return truth(quad.triple for quad in ox.parse(text_of(quads), ox.RdfFormat.N_QUADS))


def without_labels(quads):
    return sorted(["_" if term in BLANKS else term for term in one] for one in triples_of(quads))


def replayed(log, quads):
    for added, removed in log:
        quads = quads - removed | added
    return quads


class World:
    def __init__(self, folder, chance, layout, server):
        """`layout` is "plain", "blank nodes" or "graphs". Without a server, the source is files."""
        self.server = server
        self.layout = layout
        self._chance = chance
        self._nodes = ENTITIES + BLANKS * (layout == "blank nodes")
        self._graphs, self.graphs = [""], []
        if layout == "graphs":
            self._graphs, self.graphs = ["", "<urn:g1>", "<urn:g2>", "<urn:g3>"], [*CHOSEN_GRAPHS]
        self._anchors = {(*_ANCHOR, f"<{graph}>") for graph in self.graphs} or {(*_ANCHOR, "")}
        self.quads = self._before = frozenset(self._anchors | {self._any() for _ in range(12)})
        self.edits = 0
        self.log, self.log_start = [], 0
        """Each changeset's added and removed quads, and the number of edits before the first."""
        self.changes = folder / "changes"
        self.last_changes = []
        self.changes.mkdir()
        if server:
            self.source, self.graphs = server.url, [server.load(text_of(self.quads))]
        else:
            self.source = folder / "dump.nq"
            self.write_dump()

    def counted(self, quads):
        if self.layout != "graphs":
            return frozenset(quads)
        return frozenset(quad for quad in quads if quad[3][1:-1] in CHOSEN_GRAPHS)

    @property
    def whole(self):
        """What reading the source gives."""
        return self.quads if self.server else self.counted(self.dump)

    def write_dump(self):
        self.dump = self.quads
        self.source.write_text(text_of(self.quads))

    def clear_log(self):
        shutil.rmtree(self.changes)
        self.changes.mkdir()
        self.log, self.log_start = [], self.edits

    def edit(self, kind):
        """Change the graph and log that. The dump stays as it is."""
        old, self.quads = self.quads, frozenset(self._edited(kind) | self._anchors)
        self._before, self.edits = old, self.edits + 1
        added, removed = self.quads - old, old - self.quads
        if self.server:
            self.server.drop(self.graphs[0])
            self.server.load(text_of(self.quads), self.graphs[0])
        self.log.append((added, removed))
        stem = self.changes / f"{len(self.log):06}"
        if self.layout == "graphs" or self._chance.random() < 0.5:
            rows = [f"D {text_of([q])}" for q in removed] + [f"A {text_of([q])}" for q in added]
            files = {".rdfp": "TX .\n" + "".join(sorted(rows, reverse=True)) + "TC .\n"}
        else:
            files = {".added.nt": text_of(added), ".removed.nt": text_of(removed)}
        self.last_changes = [stem.with_suffix(suffix) for suffix in files]
        for file, text in zip(self.last_changes, files.values(), strict=True):
            file.write_text(text)

    def read_server(self):
        """Another writer has changed the graph, and logged nothing."""
        found = self.server.triples(self.graphs[0])
        self.quads = frozenset((*map(str, triple), "") for triple in found)
        self.edits += 1
        self.clear_log()

    def _any(self):
        pick = self._chance.choice
        predicate = pick([TYPE, P, P, Q])
        values = [A, A, B] if predicate == TYPE else LITERALS + self._nodes[-2:]
        return pick(self._nodes), predicate, pick(values), pick(self._graphs)

    def _edited(self, kind):
        pick, quads = self._chance.choice, self.quads
        if kind == "take back":
            return self._before
        if kind == "swap nodes":
            one, other = pick([ENTITIES[:2], ENTITIES[1:3], self._nodes[-2:]])
            names = {one: other, other: one}
            return {tuple(names.get(term, term) for term in quad) for quad in quads}
        if kind == "add":
            return quads | {self._any(), self._any()}
        literals = [quad for quad in sorted(quads) if quad[2] in LITERALS]
        if kind in ("remove", "move") or not literals:
            quad = pick(sorted(quads))
            return quads - {quad} | ({(*quad[:3], pick(self._graphs))} if kind == "move" else set())
        s, p, o, g = quad = pick(literals)
        other = LITERALS[LITERALS.index(o) ^ (1 if kind == "other value" else 2)]
        return quads - {quad} | {(s, p, other, g)}
