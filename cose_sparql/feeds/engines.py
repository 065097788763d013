"""The two ways to run a mapping, behind the one question that a capture asks."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Protocol

from cose_sparql.feeds import morph_kgc
from cose_sparql.feeds.detecting import Change, Memory, detect, detect_in_graph
from cose_sparql.feeds.rml.loading import Mapping
from cose_sparql.feeds.rml.rules import StreamTarget
from cose_sparql.formats.nquads import Faults
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.recognition import extension_of
from cose_sparql.model.errors import InputError
from cose_sparql.sparql.connection import Connection


class Engine(Protocol):
    inputs: list[str]
    """The files that it is known to read."""
    targets: Sequence[StreamTarget]

    def changes(self, memory: Memory, allow_empty: bool) -> list[Change]: ...


class BuiltIn:
    """It sees single records, which IncRML's functions need, and maps only those that changed."""

    def __init__(
        self, file: str, reading: Reading, connection: Connection, allowed_hosts: Collection[str]
    ) -> None:
        if extension_of(file) in (".ini", ".yml", ".yaml", ".yarrrml"):
            raise InputError(f"{file}: YARRRML and .ini files need --morph-kgc.")
        self._mapping = Mapping(file, reading)
        self._access = connection, allowed_hosts
        self.inputs = self._mapping.files()
        self.targets: Sequence[StreamTarget] = [t for m in self._mapping.maps for t in m.targets]

    def changes(self, memory: Memory, allow_empty: bool) -> list[Change]:
        generator = self._mapping.load(*self._access)
        changes = detect(generator.maps, memory, allow_empty)
        generator.faults.warn_of_skipped()
        return changes


class MorphKgc:
    """It makes the whole graph, from many more kinds of source and mapping."""

    def __init__(self, file: str, reading: Reading, environment: str) -> None:
        self._file, self._reading, self._environment = file, reading, environment
        self.inputs = [file]
        self.targets: Sequence[StreamTarget] = ()

    def changes(self, memory: Memory, allow_empty: bool) -> list[Change]:
        faults = Faults(f"What Morph-KGC makes of {self._file}", self._reading)
        triples = morph_kgc.materialize(self._file, self._environment, faults)
        faults.warn_of_skipped()
        return detect_in_graph(triples, Path(self._file).name, memory, allow_empty)
