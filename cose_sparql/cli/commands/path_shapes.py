"""`cose paths`."""

import cose_sparql as api
from cose_sparql.cli import options
from cose_sparql.cli.call import Call
from cose_sparql.cli.command import Command
from cose_sparql.cli.options import CONNECTION, GRAPH, OUTPUT, READING, STATE, Group, Option, switch
from cose_sparql.model.errors import InputError
from cose_sparql.model.wording import so_many
from cose_sparql.path_shapes.budget import DEFAULT_MEMORY
from cose_sparql.path_shapes.settings import Mining
from cose_sparql.path_shapes.targets import KINDS
from cose_sparql.progress import notices

_FORMATS = "turtle", "json", "text"
_NO_STORE = switch("no-store", "with a state: search, but leave its stored rules as they are")


def _number(name: str, help: str) -> Option:
    default = getattr(Mining, name.replace("-", "_"))
    metavar = "N" if isinstance(default, int) else "X"
    is_common = name not in ("min-support", "min-confidence", "sample")
    return Option(name, metavar, f"{help} (default: {default})", type(default), is_common=is_common)


_RULES = Group(
    "what to find",
    (
        Option(
            "target",
            "IRI",
            "a class or a property; can be repeated (default: all)",
            many=True,
            argument="targets",
        ),
        Option(
            "target-kind",
            "|".join(KINDS),
            "only classes, or only this side of properties; can be repeated",
            many=True,
            choices=KINDS,
            argument="target_kinds",
        ),
        options.TYPE_PREDICATE,
        _number("max-length", "the most steps in a path"),
        _number("max-cardinality", "the highest minimum count"),
        _number("min-support", "the fewest entities that meet a rule"),
        _number("min-confidence", "their least share of the target"),
        _number("min-head-coverage", "their least share of all nodes that have the path"),
        _number("min-tree-confidence", "the least share of the target that meets its tree"),
        switch("keep-implied", "keep the rules that another with the same support implies"),
        switch("suggest", "list who misses a confident rule, and the next fact to ask for"),
        _number("suggest-confidence", "what counts as confident there"),
    ),
)
_SEARCH = Group(
    f"how to search (it may take --memory, by default {DEFAULT_MEMORY})",
    (
        Option(
            "search",
            "complete|heuristic",
            "every rule (the default), or those that a sample's embedding favours",
            choices=("complete", "heuristic"),
        ),
        _number("sample", "heuristic: the entities of a target that the sample starts from"),
        options.SEED,
        _number("candidates", "heuristic: the paths of each length that are measured"),
        Option("time-budget", "TIME", "stop with an error after this, such as 10m (default: 1h)"),
    ),
)


def _paths(call: Call) -> None:
    format = call.format_among(["text", *_FORMATS]) if call.get("suggest") else call.format
    if call.get("suggest") and format == "turtle":
        raise InputError("Suggestions are no SHACL. With --suggest, the format is text or json.")
    stores = call.has_state and not call.get("no_store")
    found = api.paths(
        call.get("source"),
        state=call.optional_state,
        store=stores,
        connection=call.connection,
        reading=call.reading,
        **call.arguments(GRAPH, _RULES, _SEARCH),
    )
    call.write(found.serialize(format))
    counts = f"{so_many(len(found.rules), 'rule')} and {so_many(len(found.trees), 'tree')}"
    counts += f" for {so_many(len(found.targets), 'target')}"
    if found.suggestions is not None:
        counts += f", with {so_many(len(found.suggestions), 'suggestion')}"
    stored = " The rules are stored, and `cose audit` will measure them again." * stores
    notices.info("The %s search found %s.%s", found.search, counts, stored)


COMMANDS = {
    "paths": Command(
        _paths,
        "cose paths dump.nt --target http://nomisma.org/ontology#Mint --format text",
        (options.SOURCE, GRAPH, OUTPUT, options.format_option(*_FORMATS), _NO_STORE),
        (_RULES, _SEARCH, STATE, READING, CONNECTION),
    ),
}
