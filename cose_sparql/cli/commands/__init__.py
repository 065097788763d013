"""The commands. Each is loaded only when it is called, so that `cose --help` starts at once."""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from cose_sparql.cli.command import Command


class Entry(NamedTuple):
    module: str
    summary: str


TOPICS = {
    "start here": {
        "extract": Entry("extracting", "count a graph and write its shapes"),
        "update": Entry("updating", "bring the counts and shapes to the next version"),
        "audit": Entry("auditing", "update, and report what moved since the baseline"),
        "validate": Entry("validating", "check a graph against SHACL shapes, without loading it"),
    },
    "around an audit": {
        "init": Entry("auditing", "write a cose.toml for auditing a source"),
        "accept": Entry("auditing", "take the last audit's findings into the baseline"),
        "report": Entry("auditing", "write the findings, classes and history as one web page"),
    },
    "stored versions": {
        "shapes": Entry("stored", "write the shapes of a stored version"),
        "stats": Entry("stored", "show the counts of a stored version"),
        "log": Entry("stored", "list the stored versions"),
        "diff": Entry("reviewing", "list the shapes that differ between two files or versions"),
        "conflicts": Entry("reviewing", "list and settle what merging left unresolved"),
        "verify": Entry("looking", "recount the latest version and compare"),
        "undo": Entry("stored", "take the latest version back"),
        "prune": Entry("stored", "forget old versions"),
        "copy": Entry("stored", "copy a state to a directory or a named graph"),
    },
    "sources and schemas": {
        "probe": Entry("looking", "show a server's engine, limits and graphs"),
        "changes": Entry("looking", "list the triples that differ between two dumps or graphs"),
        "compare": Entry("schemas", "measure how alike two schemas are"),
        "consolidate": Entry("schemas", "merge schemas in SHACL or ShEx into one"),
    },
    "further tools": {
        "paths": Entry("path_shapes", "find shapes that reach along several properties"),
        "evolution learn": Entry(
            "evolution", "mine which features occur together in a stored version"
        ),
        "evolution similarity": Entry("evolution", "compare two versions; 1 is the same structure"),
        "evolution classify": Entry("evolution", "find the updates that follow an old structure"),
        "evolution score": Entry("evolution", "rank updates by how far they stray from habit"),
        "feed capture": Entry("feeds", "run an RML mapping and write only what changed"),
        "feed publish": Entry("feeds", "append changes to an event stream of static pages"),
        "feed sync": Entry("feeds", "apply an event stream to a graph and its shapes"),
    },
}
COMMANDS = {name: entry for topic in TOPICS.values() for name, entry in topic.items()}
"""A name of two words is a function with `_` between them."""


def load(name: str) -> "Command":
    command: Command = import_module(f"{__name__}.{COMMANDS[name].module}").COMMANDS[name]
    return command
