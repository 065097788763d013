"""Every command that reads or writes a state, beside a model that is a list of plain sets.

The model knows no log position, fingerprint or trail. It applies every change that is named.
"""

import os
import random
import shutil
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import note
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

import cose_sparql as api
from cose_sparql.sparql.journal import Journal
from tests.state.sequences.world import (
    EDITS,
    INTEGERS,
    A,
    P,
    World,
    counts_of,
    replayed,
    text_of,
    triples_of,
    without_labels,
)
from tests.support.homes import PREFIXES
from tests.support.random_graphs import TYPE
from tests.support.servers import new_graph

SHAPES = f"""{PREFIXES} @prefix sh: <http://www.w3.org/ns/shacl#> .
    :S sh:targetClass :A ; sh:property [ sh:path :p ; sh:minCount 1 ; sh:datatype xsd:integer ] ."""
HOMES = [
    *[("files", "directory", layout) for layout in ("plain", "blank nodes", "graphs")],
    ("files", "graph", "blank nodes"),
    ("server", "directory", "plain"),
    ("server", "graph", "plain"),
]
"""The source, the kind of state to start with, and the layout of the data."""
EDIT = [*EDITS, None]
PUBLISHING = ["log", "log", "dump", "dump and new log", "new log"]
NAMING = ["log", *["source and log"] * 3, "source", "last changes", "nothing"]

STEPS = []


def step(weight, when=lambda world: True, **choices):
    """Make a method a step, each of whose arguments is one of some choices.

    A rule for each would have Hypothesis try the simplest arguments first and leave out most
    rules in a sequence. The few sequences of a quick run would then find next to nothing.
    """

    def register(method):
        STEPS.extend([(method, when, choices)] * weight)
        return method

    return register


@dataclass(frozen=True)
class Held:
    """One version in the model."""

    number: int
    quads: frozenset
    classes: tuple
    """Those that are counted, or none for all."""
    dump: frozenset | None
    """The dump that was last read."""
    edits: int
    """How many the world had seen."""
    from_log: bool
    has_triples: bool
    learned: bool = False

    @cached_property
    def counts(self):
        counts = counts_of(self.quads)
        return {cls: one for cls, one in counts.items() if cls in self.classes or not self.classes}


class Commands(RuleBasedStateMachine):
    def __init__(self, server, home, folder, calls):
        """`calls` counts the commands that ran, and those that were rightly refused."""
        super().__init__()
        self.server, self.home, self.calls = server, home, calls
        self.folder = Path(tempfile.mkdtemp(dir=folder))
        os.environ["COSE_CACHE"] = str(self.folder / "cache")
        self.own_graphs = []
        self.history = []
        self.baseline = None
        """The classes that were accepted, while the model is sure of them."""
        self.published, self.streamed = frozenset(), set()
        self.was_interrupted = False

    def teardown(self):
        for graph in self.own_graphs:
            self.server.drop(graph)
        shutil.rmtree(self.folder)

    @initialize(seed=st.integers(0, 2**32))
    def start(self, seed):
        source, kind, layout = self.home
        server = self.server if source == "server" else None
        self.chance = random.Random(f"{seed} {self.home}")
        self.world = World(self.folder, self.chance, layout, server)
        self.own_graphs += self.world.graphs if server else []
        self.state = self.new_state(kind)
        self.calls["sequences"] += 1
        self.extract(None, "log", ())

    @rule(seed=st.integers(0, 2**32))
    def take_a_step(self, seed):
        self.chance.seed(seed + self.chance.getrandbits(64))
        method, _, choices = self.chance.choice([one for one in STEPS if one[1](self.world)])
        arguments = {name: self.chance.choice(values) for name, values in choices.items()}
        note(f"    {method.__name__}: {arguments}")
        self.calls["steps"] += 1
        method(self, **arguments)

    def new_state(self, kind):
        if kind == "directory":
            return Path(tempfile.mkdtemp(dir=self.folder))
        self.own_graphs.append(new_graph())
        return api.StateGraph(self.own_graphs[-1], self.server.url)

    @property
    def latest(self):
        return self.history[-1]

    def call(self, command, *arguments, **options):
        self.calls[command] += 1
        return getattr(api, command)(*arguments, state=self.state, **options)

    def refused(self, message, command, *arguments, **options):
        self.calls["refusals"] += 1
        with pytest.raises(api.InputError, match=message):
            self.call(command, *arguments, **options)
        self.check()

    def check(self):
        assert [one.number for one in self.call("log")] == [one.number for one in self.history]
        stats = self.call("stats")
        assert (stats.triples, stats.classes) == (
            len(triples_of(self.latest.quads)),
            self.latest.counts,
        )

    def move_on(self, edit, publishing):
        world = self.world
        if publishing == "new log":
            world.clear_log()
        if edit:
            world.edit(edit)
        if publishing.startswith("dump") and not world.server:
            world.write_dump()
        if publishing == "dump and new log":
            world.clear_log()
            world.edit("other value")

    def took(self, number, quads, dump, from_log, classes=None):
        """The state says that it is at this number. It must hold these quads."""
        old = self.history[-1] if self.history else None
        has_triples = isinstance(self.state, Path) and not self.world.server
        classes = old.classes if classes is None else classes
        if from_log and dump is not None and quads == self.world.counted(dump):
            # Changes that lead back to the dump, or nowhere, need not be on record.
            from_log = bool(self.call("log")[-1].log_position)
        new = Held(number, quads, classes, dump, self.world.edits, from_log, has_triples)
        if old and number == old.number:
            assert new.counts == old.counts
            assert self.world.server or without_labels(quads) == without_labels(old.quads)
            self.history[-1] = replace(new, learned=old.learned)
        else:
            # An audit may store the changes first, and then count them with another scope.
            self.history += [
                replace(new, number=n, classes=old.classes)
                for n in range(old.number + 1 if old else number, number)
            ]
            self.history.append(new)
            self.history[:-2] = [replace(one, has_triples=False) for one in self.history[:-2]]
        self.check()

    def plan(self, naming):
        """The arguments of an update, and the quads, dump and route that it must lead to.

        In place of those stands the error that must come.
        """
        world, latest = self.world, self.latest
        named = {"source": world.source} if "source" in naming else {}
        log = world.log[-1:] if naming == "last changes" else world.log
        first = world.edits - len(log)
        # A server's log must reach back to the stored version. It may reach further.
        if naming in ("source", "nothing") or not log or (world.server and first > latest.edits):
            if not (named or world.server) and latest.from_log:
                return named, "not read from files that can be read again"
            return named, (world.whole, None if world.server else world.dump, False)
        named["changes"] = world.last_changes if naming == "last changes" else world.changes
        if world.server:
            return named, (world.quads, None, True)
        is_directory = isinstance(self.state, Path)
        restarts = world.dump != latest.dump or not (latest.has_triples or latest.from_log)
        if "source" in named and is_directory and restarts:
            return named, (world.counted(replayed(log, world.dump)), world.dump, True)
        if not latest.has_triples:
            return named, "this state has none"
        return named, (world.counted(replayed(log, latest.quads)), latest.dump, True)

    @step(1, edit=EDIT, publishing=PUBLISHING)
    def edit_unseen(self, edit, publishing):
        self.move_on(edit, publishing)

    @step(3, edit=EDIT, publishing=PUBLISHING, classes=[(), (), (A[1:-1],)])
    def extract(self, edit, publishing, classes):
        self.move_on(edit, publishing)
        world = self.world
        # Only an extraction that was itself interrupted may be resumed, and that is documented.
        connection = api.Connection(resume=not self.was_interrupted)
        options = {"graphs": world.graphs, "classes": classes, "connection": connection}
        number = self.call("extract", world.source, **options).version.number
        self.took(number, world.whole, None if world.server else world.dump, False, classes)

    @step(
        7,
        edit=EDIT,
        publishing=PUBLISHING,
        naming=NAMING,
        options=[{}, *[{"strategy": "incremental"}] * 3, {"method": "ns"}],
    )
    def update(self, edit, publishing, naming, options):
        self.move_on(edit, publishing)
        named, outcome = self.plan(naming)
        if isinstance(outcome, str):
            self.refused(outcome, "update", **named, **options)
        else:
            self.took(self.call("update", **named, **options).version.number, *outcome)

    @step(
        4,
        edit=EDIT,
        publishing=PUBLISHING,
        naming=NAMING,
        scope=[{}, {}, {"classes": [A[1:-1]]}, {"reset_scope": True}, {"facets": "inverse"}],
        accepts=[False, True],
    )
    def audit(self, edit, publishing, naming, scope, accepts):
        self.move_on(edit, publishing)
        named, outcome = self.plan(naming)
        latest, before = self.latest, self.call("log")[-1].selection
        classes = () if "reset_scope" in scope else tuple(scope.get("classes", latest.classes))
        facets = () if "reset_scope" in scope else ("inverse",) if "facets" in scope else None
        is_other = classes != latest.classes or facets not in (None, before.facets)
        is_own_dump = not self.world.server and (not named or self.world.dump == latest.dump)
        keeps_log = latest.from_log and latest.has_triples and is_own_dump
        if is_other and keeps_log and "changes" not in named:
            outcome = latest.quads, latest.dump, True
        options = {**named, **scope, "levels": {"class-renamed": "off"}}
        if isinstance(outcome, str):
            self.refused(outcome, "audit", **options)
            return
        audit = self.call("audit", **options)
        self.took(audit.version.number, *outcome, classes)
        now = set(self.latest.counts)
        if self.baseline is not None and not classes:
            for rule_name, expected in (
                ("class-removed", self.baseline - now),
                ("class-added", now - self.baseline),
            ):
                assert {f.target_class for f in audit.findings if f.rule == rule_name} == expected
        if audit.is_first:
            self.baseline = now
        elif accepts:
            assert len(self.call("accept")) == len(audit.findings)
            self.baseline = None if classes else now

    @step(3, when=lambda world: world.server, edit=EDIT, command=["extract", "update", "audit"])
    def fail_late(self, edit, command):
        """Every part is counted and nothing is stored. An edit that keeps the totals follows."""
        self.move_on(edit, "log")
        outage = mock.patch.object(Journal, "discard", side_effect=api.MeasurementError("outage"))
        with outage, pytest.raises(api.MeasurementError, match="outage"):
            self.call(command, self.world.source, graphs=self.world.graphs)
        self.was_interrupted |= command == "extract"
        self.check()
        self.update("other datatype", "log", "source", {})

    @step(2, edit=EDIT)
    def undo(self, edit):
        if len(self.history) == 1:
            self.update(edit or "add", "log", "log", {})
        if len(self.history) == 1:
            self.refused("the only one", "undo")
            return
        assert self.call("undo").number == self.history.pop().number
        self.history[:-1] = [replace(one, has_triples=False) for one in self.history[:-1]]
        self.baseline = None
        self.check()

    @step(1, edit=EDIT, keep=[1, 2], kind=[None, "directory", "graph"])
    def prune_or_copy(self, edit, keep, kind):
        self.move_on(edit, "log")
        if kind is None:
            forgotten = self.call("prune", keep=keep)
            assert [one.number for one in forgotten] == [h.number for h in self.history[:-keep]]
            del self.history[:-keep]
        else:
            target = self.new_state(kind)
            assert len(self.call("copy", to=target)) == len(self.history)
            keeps = self.latest.has_triples and kind == "directory"
            self.history = [replace(one, has_triples=False) for one in self.history]
            self.history[-1], self.state = replace(self.latest, has_triples=keeps), target
        self.check()

    @step(1, when=lambda world: world.layout == "plain", edit=EDIT)
    def sync(self, edit):
        world, latest, stream = self.world, self.latest, self.folder / "stream"
        if world.server and world.quads != latest.quads:
            self.update(None, "log", "source", {})
        elif not (world.server or latest.has_triples):
            return
        if not world.server:
            self.move_on(edit, "log")
        # On a server the stream is the writer, so what it publishes differs from the graph.
        extra = {(f"<urn:new:{world.edits}>", TYPE, A, "")} if world.server else set()
        self.published = world.quads | extra
        self.streamed |= {quad[0] for quad in self.published}
        api.feed_publish(self.file_of(self.published), output=stream)
        number = self.call("feed_sync", stream).version.number
        if world.server:
            world.read_server()
            self.took(number, world.quads, None, True)
        else:
            others = {quad for quad in latest.quads if quad[0] not in self.streamed}
            self.took(number, self.published | others, latest.dump, True)

    def file_of(self, quads):
        file = self.folder / "model.nt"
        file.write_text(text_of(triples_of(quads)))
        return file

    def read_again(self, named):
        """The quads that a command reads which looks into the latest version's data, or None."""
        world, latest = self.world, self.latest
        if world.server:
            return world.quads
        if latest.has_triples and (not named or (latest.from_log and world.dump == latest.dump)):
            return latest.quads
        return world.whole if named or not latest.from_log else None

    @step(1, edit=EDIT, publishing=PUBLISHING, naming=NAMING, named=[False, True])
    def validate_around_an_update(self, edit, publishing, naming, named):
        self.validate(named)
        self.update(edit, publishing, naming, {"strategy": "incremental"})
        self.validate(named)

    def validate(self, named):
        (shapes := self.folder / "shapes.ttl").write_text(SHAPES)
        source = [self.world.source] * named
        if (quads := self.read_again(named)) is None:
            self.refused("can be read again", "validate", *source, shapes=shapes)
            return
        triples, expected = triples_of(quads), Counter()
        for node in {s for s, p, o in triples if (p, o) == (TYPE, A)}:
            values = [o for s, p, o in triples if (s, p) == (node, P)]
            expected[node] = sum(o not in INTEGERS for o in values) if values else 1
        found = self.call("validate", *source, shapes=shapes).violations
        assert Counter(violation.focus for violation in found) == expected

    @step(2, edit=EDIT, publishing=PUBLISHING, given=["nothing", "model", "log"])
    def verify(self, edit, publishing, given):
        self.move_on(edit, publishing)
        world, latest, options = self.world, self.latest, {}
        quads = world.whole
        if given == "model" and world.layout != "graphs":
            quads, options = latest.quads, {"source": self.file_of(latest.quads)}
        elif given == "log" and world.log and not world.server:
            quads = world.counted(replayed(world.log, world.dump))
            options = {"changes": world.changes}
        elif not world.server and latest.from_log and world.dump == latest.dump:
            if not latest.has_triples:
                self.refused("keeps no triples", "verify")
                return
            quads = latest.quads
        found = self.call("verify", **options)
        if world.server and quads != latest.quads:
            # With chosen classes, the totals and class sizes of the others are still compared.
            assert found or replace(latest, quads=quads).counts == latest.counts
        elif without_labels(quads) != without_labels(latest.quads):
            assert found
        elif triples_of(quads) == triples_of(latest.quads):
            assert found == []

    @step(1, place=range(6), command=["shapes", "diff", "report", "settle"])
    def look(self, place, command):
        held = self.history[place % len(self.history)]
        assert self.call("stats", at=held.number).classes == held.counts
        if command == "shapes":
            nodes = self.call("shapes", at=held.number, exact=True).node_shapes
            sizes = {cls: about["entities"] for cls, about in held.counts.items()}
            assert {node.target_class: node.support for node in nodes} == sizes
        elif command == "diff":
            changes = self.call("diff", from_version=held.number).changes
            moved = held.counts.keys() ^ self.latest.counts.keys()
            assert moved <= {change.target_class for change in changes}
        elif command == "report":
            page = self.call("report")
            assert all(cls in page for cls in self.latest.counts)
        elif conflicts := self.call("conflicts").conflicts:
            left = self.call("conflicts", accept=conflicts[0].id).conflicts
            assert len(left) == len(conflicts) - 1
            self.history[:-1] = [replace(one, has_triples=False) for one in self.history[:-1]]
            self.history.append(replace(self.latest, number=self.latest.number + 1, learned=False))
            self.check()

    @step(1, edit=EDIT, command=["paths", "evolution_score", "evolution_classify"])
    def mine(self, edit, command):
        """Only where the source still is the latest version, or the state keeps its triples."""
        world, latest = self.world, self.latest
        if self.read_again(named=False) != latest.quads:
            return
        if command == "paths":
            options = {"targets": A[1:-1], "max_length": 1, "min_support": 1}
            rules = self.call("paths", **options).rules
            assert rules == api.paths(self.file_of(latest.quads), **options).rules
            return
        self.call("evolution_learn")
        self.history[-1] = replace(latest, learned=True)
        versions = self.call("evolution_similarity").versions
        assert [*versions] == [str(one.number) for one in self.history if one.learned]
        self.move_on(edit, "dump")
        self.call(command, world.source)
        self.check()
