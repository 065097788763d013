"""Every option, described once for the command line and for cose.toml."""

from dataclasses import dataclass, replace

from cose_sparql.formats.shapes import SHAPE_FORMATS
from cose_sparql.model.facets import FACETS


@dataclass(frozen=True)
class Option:
    name: str
    """The long flag without its dashes, and the key in cose.toml."""
    metavar: str
    help: str
    type: type = str
    many: bool = False
    is_path: bool = False
    choices: tuple[str, ...] = ()
    short: str | None = None
    positional: bool = False
    argument: str | None = None
    """The Python argument, where its name is another."""
    is_common: bool = True
    """False where the name means more or less than elsewhere: only its own section then sets it."""

    @property
    def key(self) -> str:
        return self.argument or self.name.replace("-", "_")

    def spelled(self, choice: str) -> str:
        """The format for people is a table in some commands and text in others. Both do."""
        other = {"text": "table", "table": "text"}.get(choice, choice)
        return other if other in self.choices and choice not in self.choices else choice


@dataclass(frozen=True)
class Group:
    title: str
    options: tuple[Option, ...]


def switch(name: str, help: str) -> Option:
    return Option(name, "", help, bool)


SOURCE = Option(
    "source",
    "SOURCE",
    "an endpoint's URL, or files and directories; - is standard input",
    many=True,
    is_path=True,
    positional=True,
)
GRAPH = Option("graph", "IRI", "a named graph; repeat it for several", many=True, argument="graphs")
ALL_GRAPHS = switch("all-graphs", "the default graph and every named graph of data")
NAME = Option("name", "VERSION", "a name for the new version")
AT = Option("at", "VERSION", "a version's name or number (default: the latest)")
OUTPUT = Option("output", "FILE", "write here; - is standard output", is_path=True, short="-o")
UPDATE_URL = Option("update-url", "URL", "where updates go (default: the engine's usual address)")


def format_option(*choices: str) -> Option:
    return Option("format", "|".join(choices), f"default: {choices[0]}", choices=choices)


SEED = Option("seed", "N", "another sample (default: 0)", int)
METHOD_NAME = Option(
    "method",
    "exact|tss|fs|ns",
    "exact (the default), or merge with type-specific, full or no sampling",
    choices=("exact", "tss", "fs", "ns"),
)
TYPE_PREDICATE = Option(
    "type-predicate", "IRI", "the property that assigns classes, such as wdt:P31"
)
METHOD = Group(
    "merging shapes as the COSE paper does",
    (
        METHOD_NAME,
        Option("alpha", "X", "the share of a class that tss samples (default: 0.15)", float),
        Option("k-min", "N", "and the fewest entities (default: 5000)", int),
        SEED,
        Option(
            "support-weight",
            "W",
            "how much support counts when shapes conflict (default: 1)",
            float,
        ),
        Option("confidence-weight", "W", "and how much confidence does (default: 1)", float),
        Option(
            "ontology", "FILE", "subclasses that settle class conflicts", many=True, is_path=True
        ),
        Option("validate", "N", "then validate N entities of each class with pySHACL", int),
        Option("full-every", "N", "return to exact shapes at every Nth update", int),
    ),
)
SELECTION = Group(
    "what to count",
    (
        TYPE_PREDICATE,
        Option("class", "IRI", "only this class; can be repeated", many=True, argument="classes"),
        Option("facets", "LIST", f"all, or some of {','.join(FACETS)}", many=True),
        Option("sample", "N", "estimate from at most N entities of each class", int),
        SEED,
    ),
)
CHANGE_FILES = Group(
    "change files",
    (
        Option("added", "FILE", "triples that came", many=True, is_path=True),
        Option("removed", "FILE", "triples that went", many=True, is_path=True),
        Option(
            "changes",
            "PATH",
            "RDF Patch, a directory of .added and .removed files, or a stream",
            many=True,
            is_path=True,
        ),
    ),
)
STRATEGY = Option(
    "strategy",
    "auto|incremental|full",
    "the route to the same counts (default: auto, the cheaper one)",
    choices=("auto", "incremental", "full"),
)
STATE = Group(
    "state",
    (
        Option("state", "DIR", "keep the versions in this directory", is_path=True),
        Option("state-graph", "IRI", "keep them in this named graph"),
        Option("endpoint", "URL", "the state graph's server, if it is not the source"),
        UPDATE_URL,
    ),
)
TARGET_STATE = Group(
    "the state to copy to",
    (
        Option("to-state", "DIR", "a directory", is_path=True),
        Option("to-state-graph", "IRI", "a named graph"),
        Option("to-endpoint", "URL", "its server (default: --endpoint)"),
        replace(UPDATE_URL, name="to-update-url"),
    ),
)
THRESHOLDS = (
    Option("min-support", "N", "leave out what fewer entities have", int),
    Option("min-confidence", "X", "leave out what a smaller share of a class has", float),
    Option("tolerance", "T", "let a cardinality stand that all but this share meet", float),
)
SHAPES = Group("shapes", (OUTPUT, format_option(*SHAPE_FORMATS), *THRESHOLDS))
ALLOW_HOST = Option(
    "allow-host",
    "HOST",
    "let links and JSON-LD contexts lead to this host too",
    many=True,
    argument="allow_hosts",
)
READING = Group(
    "reading files",
    (
        Option("base", "IRI", "resolve relative IRIs against this, not against the file"),
        Option("encoding", "NAME", "for files that are not Unicode, such as windows-1252"),
        switch("lenient", "skip bad lines and report how many"),
        Option("memory", "SIZE", "spill to disk above this, such as 2G"),
        Option(
            "context",
            "URL=FILE",
            "read this JSON-LD context from a file; can be repeated",
            many=True,
            argument="contexts",
        ),
        ALLOW_HOST,
    ),
)
CONNECTION = Group(
    "servers (secrets come from COSE_USER and COSE_PASSWORD, COSE_TOKEN, or netrc)",
    (
        Option("engine", "NAME", "the engine, if it is not recognised; or standard"),
        Option(
            "via",
            "queries|download",
            "count on the server, or on a copy (default: queries, or as the state last did)",
            choices=("queries", "download"),
        ),
        switch("live", "finish although the data keeps changing, and mark what moved as estimates"),
        Option("timeout", "SECONDS", "split a query that takes longer (default: 300)", float),
        Option("retries", "N", "further tries after a passing fault (default: 4)", int),
        Option("concurrency", "N", "queries at a time (default: 2)", int),
        Option("rate", "N", "the most requests a second", float),
        Option("max-queries", "N", "stop when a run needs more requests", int),
        switch("no-resume", "do not use the finished parts of an interrupted run"),
        Option("contact", "TEXT", "your address, for the User-Agent"),
        Option("auth", "basic|digest", "use this scheme unasked", choices=("basic", "digest")),
        Option("header", "'NAME: VALUE'", "send this too", many=True, argument="headers"),
        Option("ca-bundle", "FILE", "the certificates to trust", is_path=True),
        Option("proxy", "URL", "default: HTTP_PROXY or HTTPS_PROXY"),
        switch("explain", "print each query and its time"),
    ),
)
QUIET = replace(switch("quiet", "print only results, warnings and errors"), short="-q")
PREFIX = Option(
    "prefix", "NAME=IRI", "lets you write NAME:x for an IRI, beside wdt:P31 and the like", many=True
)
CONFIG = Option("config", "FILE", "default: cose.toml, if it is there")
FOR = Option("for", "NAME", "use the table [targets.NAME] of that file")
