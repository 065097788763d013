"""The commands: the options of each, and the function that it calls."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cose_sparql as api
from cose_sparql.cli import options, reports
from cose_sparql.cli.call import Call
from cose_sparql.cli.options import (
    CHANGE_FILES,
    CONNECTION,
    GRAPH,
    OUTPUT,
    READING,
    SHAPES,
    STATE,
    Group,
    Option,
    format_option,
)
from cose_sparql.model.errors import InputError
from cose_sparql.progress import notices

FINDINGS = 1

_EXACT = options.switch("exact", "pass over merged shapes, and derive them from the counts")
_RANGE = (
    Option("from", "VERSION", "default: the one before --to", argument="from_version"),
    Option("to", "VERSION", "default: the latest", argument="to_version"),
)
_DECISIONS = (
    Option("accept", "ID", "let the proposed side in", many=True),
    Option("reject", "ID", "keep what stands, and do not ask again", many=True),
)
_EXIT_CODE = options.switch("exit-code", "exit with 1 if there is anything to show")
_FILES = replace(
    options.SOURCE, name="files", metavar="FILE", help="two shapes files: SHACL or JSON"
)


@dataclass(frozen=True)
class Command:
    run: Callable[[Call], int | None]
    summary: str
    example: str
    own: tuple[Option, ...]
    groups: tuple[Group, ...]

    @property
    def options(self) -> list[Option]:
        grouped = (option for group in self.groups for option in group.options)
        return [*self.own, options.QUIET, *grouped]


def _show(call: Call, result: api.Result) -> None:
    if not call.get("output"):
        call.write(result.shapes.serialize(call.get("format", "turtle")))
    notices.info("%s", reports.summary(result, has_state=call.has_state))


def _extract(call: Call) -> None:
    result = api.extract(
        call.get("source", ()),
        state=call.state if call.has_state else None,
        connection=call.connection,
        reading=call.reading,
        **call.arguments(GRAPH, options.NAME, options.SELECTION, SHAPES),
    )
    _show(call, result)


def _update(call: Call) -> None:
    result = api.update(
        call.get("source"),
        state=call.state,
        connection=call.connection,
        reading=call.reading,
        **call.arguments(
            GRAPH, options.NAME, options.STRATEGY, CHANGE_FILES, options.METHOD, SHAPES
        ),
    )
    _show(call, result)


def _shapes(call: Call) -> None:
    shapes = api.shapes(
        call.state, connection=call.connection, **call.arguments(options.AT, _EXACT, SHAPES)
    )
    if not call.get("output"):
        call.write(shapes.serialize(call.get("format", "turtle")))


def _stats(call: Call) -> None:
    stats = api.stats(call.state, at=call.get("at"), connection=call.connection)
    call.write(stats.serialize(call.format("table", "json", "csv", "void")))


def _log(call: Call) -> None:
    versions = api.log(call.state, connection=call.connection)
    call.report(versions, reports.versions_table)


def _changes(call: Call) -> None:
    sources = call.get("source", [])
    if len(sources) not in (1, 2):
        raise InputError("Name two dumps, or one source with --graph OLD --graph NEW.")
    patch = api.changes(
        *sources, graphs=call.get("graphs", ()), connection=call.connection, reading=call.reading
    )
    call.write(patch.serialize())
    notices.info("%s added and %s removed.", f"{len(patch.added):,}", f"{len(patch.removed):,}")


def _diff(call: Call) -> int:
    files = call.get("files", [])
    if len(files) not in (0, 2):
        raise InputError("Name either two shapes files, or a state.")
    found = api.diff(
        *files,
        state=None if files else call.state,
        connection=call.connection,
        reading=call.reading,
        **call.arguments(*_RANGE),
    )
    call.write(found.serialize(call.format("text", "json")))
    notices.info("%s", reports.shape_counts(found.changes))
    return FINDINGS if found.changes and call.get("exit_code") else 0


def _conflicts(call: Call) -> int:
    chosen = call.arguments(options.AT, *_DECISIONS)
    found = api.conflicts(call.state, connection=call.connection, **chosen)
    call.write(found.serialize(call.format("text", "json")))
    notices.info("%d open conflict(s).", len(found.conflicts))
    return FINDINGS if (found.conflicts or found.inconsistencies) and call.get("exit_code") else 0


def _probe(call: Call) -> None:
    sources = call.get("source", [])
    if len(sources) != 1:
        raise InputError("Name one endpoint's URL.")
    facts = api.probe(sources[0], update_url=call.get("update_url"), connection=call.connection)
    call.report(facts, reports.server_facts)


def _verify(call: Call) -> int:
    found = api.verify(
        call.get("source"),
        state=call.state,
        graphs=call.get("graphs", ()),
        connection=call.connection,
        reading=call.reading,
    )
    call.report(found, reports.discrepancies_table)
    return FINDINGS if found else 0


def _prune(call: Call) -> None:
    if call.get("keep") is None:
        raise InputError("Say how many versions to keep, with --keep.")
    forgotten = api.prune(call.state, keep=call.get("keep"), connection=call.connection)
    notices.info("Forgot %d version(s).", len(forgotten))


def _copy(call: Call) -> None:
    copied = api.copy(call.state, to=call.target_state, connection=call.connection)
    notices.info("Copied %d version(s).", len(copied))


_TABLE_OR_JSON = OUTPUT, format_option("table", "json")
_TEXT_OR_JSON = OUTPUT, format_option("text", "json"), _EXIT_CODE

COMMANDS = {
    "extract": Command(
        _extract,
        "count a graph and write its shapes",
        "cose extract https://example.org/sparql --graph urn:v1 --state shapes-state -o shapes.ttl",
        (options.SOURCE, GRAPH, options.NAME),
        (STATE, SHAPES, options.SELECTION, READING, CONNECTION),
    ),
    "update": Command(
        _update,
        "bring the counts and shapes to the next version",
        "cose update --state shapes-state --graph urn:v2 -o shapes.ttl",
        (options.SOURCE, GRAPH, options.NAME, options.STRATEGY),
        (STATE, CHANGE_FILES, SHAPES, options.METHOD, READING, CONNECTION),
    ),
    "shapes": Command(
        _shapes,
        "write the shapes of a stored version, without reading the data",
        "cose shapes --state shapes-state --min-confidence 0.25",
        (options.AT, _EXACT),
        (STATE, SHAPES, CONNECTION),
    ),
    "stats": Command(
        _stats,
        "show the counts of a stored version",
        "cose stats --state shapes-state --format csv",
        (options.AT, OUTPUT, format_option("table", "json", "csv", "void")),
        (STATE, CONNECTION),
    ),
    "log": Command(
        _log,
        "list the stored versions",
        "cose log --state-graph urn:shapes --endpoint https://example.org/sparql",
        _TABLE_OR_JSON,
        (STATE, CONNECTION),
    ),
    "changes": Command(
        _changes,
        "list the triples that differ between two dumps or graphs, as RDF Patch",
        "cose changes old.nt.gz new.nt.gz",
        (options.SOURCE, GRAPH, OUTPUT),
        (READING, CONNECTION),
    ),
    "diff": Command(
        _diff,
        "list the shapes that differ between two files or stored versions",
        "cose diff --state shapes-state --from 2024 --to 2025",
        (_FILES, *_RANGE, *_TEXT_OR_JSON),
        (STATE, READING, CONNECTION),
    ),
    "conflicts": Command(
        _conflicts,
        "list and settle what merging left unresolved",
        "cose conflicts --state shapes-state --accept 3f9a12bc",
        (options.AT, *_DECISIONS, *_TEXT_OR_JSON),
        (STATE, CONNECTION),
    ),
    "probe": Command(
        _probe,
        "show a server's engine, limits and graphs",
        "cose probe https://example.org/sparql",
        (options.SOURCE, options.UPDATE_URL, *_TABLE_OR_JSON),
        (CONNECTION,),
    ),
    "verify": Command(
        _verify,
        "recount the latest version and compare",
        "cose verify --state shapes-state",
        (options.SOURCE, GRAPH, *_TABLE_OR_JSON),
        (STATE, READING, CONNECTION),
    ),
    "prune": Command(
        _prune,
        "forget old versions",
        "cose prune --state shapes-state --keep 10",
        (Option("keep", "N", "how many of the latest versions stay", int),),
        (STATE, CONNECTION),
    ),
    "copy": Command(
        _copy,
        "copy a state to a directory or a named graph",
        "cose copy --state shapes-state --to-state-graph urn:shapes --to-endpoint URL",
        (),
        (STATE, options.TARGET_STATE, CONNECTION),
    ),
}
