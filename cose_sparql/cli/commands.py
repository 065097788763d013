"""The commands: the options of each, and the function that it calls."""

from collections.abc import Callable
from dataclasses import dataclass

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
        **call.arguments(GRAPH, options.NAME, options.STRATEGY, CHANGE_FILES, SHAPES),
    )
    _show(call, result)


def _shapes(call: Call) -> None:
    shapes = api.shapes(
        call.state, connection=call.connection, **call.arguments(options.AT, SHAPES)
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
        (STATE, CHANGE_FILES, SHAPES, READING, CONNECTION),
    ),
    "shapes": Command(
        _shapes,
        "write the shapes of a stored version, without reading the data",
        "cose shapes --state shapes-state --min-confidence 0.25",
        (options.AT,),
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
