"""`cose evolution`."""

from dataclasses import replace

import cose_sparql as api
from cose_sparql.api.evolution_results import Learned
from cose_sparql.cli import options
from cose_sparql.cli.call import Call
from cose_sparql.cli.command import TEXT_OR_JSON, Command
from cose_sparql.cli.exits import FINDINGS
from cose_sparql.cli.options import (
    ALLOW_HOST,
    AT,
    CHANGE_FILES,
    CONNECTION,
    GRAPH,
    OUTPUT,
    READING,
    SOURCE,
    STATE,
    Option,
    format_option,
    switch,
)
from cose_sparql.evolution.snapshots import TIME_BUDGET
from cose_sparql.model.errors import InputError
from cose_sparql.model.wording import so_many

_BUDGET = Option(
    "time-budget", "TIME", f"stop mining a table after this (default: {TIME_BUDGET:g}s)"
)
_LIGHTWEIGHT = switch("lightweight", "store the code table without the transactions")
_PER_ENTITY = switch("per-entity", "a row for each changed entity, not for each update")
_TABLE_AT = replace(AT, help="whose code table to use (default: the latest that has one)")
_SIDES = replace(
    SOURCE,
    name="files",
    metavar="A B",
    help="dumps, endpoints or stored versions; none for a matrix",
)
_FORMAT = OUTPUT, format_option("text", "json")


def _learn(call: Call) -> None:
    learned = api.evolution_learn(
        call.get("source"),
        state=call.state,
        connection=call.connection,
        reading=call.reading,
        **call.arguments(GRAPH, AT, _LIGHTWEIGHT, _BUDGET),
    )
    call.report(learned, _described)


def _described(learned: Learned) -> str:
    return (
        f"Learned version {learned.version}: {so_many(learned.resources, 'resource')} with "
        f"{so_many(learned.transactions, 'distinct transaction')} and "
        f"{so_many(learned.items, 'item')}. With {so_many(learned.patterns, 'pattern')} they take "
        f"{learned.compression_ratio:.1%} of the bits.\n"
    )


def _similarity(call: Call) -> None:
    sides = call.get("files", [])
    if len(sides) > 2:
        raise InputError("Name two sides, A and B. A dump of several files is one directory.")
    found = api.evolution_similarity(
        *sides,
        state=call.optional_state,
        connection=call.connection,
        reading=call.reading,
        **call.arguments(GRAPH, options.TYPE_PREDICATE, _BUDGET),
    )
    call.write(found.serialize(call.format))


def _classify(call: Call) -> int:
    found = api.evolution_classify(
        call.get("source"),
        state=call.state,
        connection=call.connection,
        reading=call.reading,
        **call.arguments(GRAPH, CHANGE_FILES, ALLOW_HOST, _PER_ENTITY),
    )
    call.write(found.serialize(call.format))
    return FINDINGS if found.outdated and call.get("exit_code") else 0


def _score(call: Call) -> None:
    found = api.evolution_score(
        call.get("source"),
        state=call.state,
        connection=call.connection,
        reading=call.reading,
        **call.arguments(GRAPH, CHANGE_FILES, ALLOW_HOST, _TABLE_AT, _PER_ENTITY),
    )
    call.write(found.serialize(call.format))


COMMANDS = {
    "evolution learn": Command(
        _learn,
        "cose evolution learn --state shapes-state",
        (SOURCE, GRAPH, AT, _LIGHTWEIGHT, _BUDGET, *_FORMAT),
        (STATE, READING, CONNECTION),
    ),
    "evolution similarity": Command(
        _similarity,
        "cose evolution similarity 2025.ttl 2024.ttl",
        (_SIDES, GRAPH, options.TYPE_PREDICATE, _BUDGET, *_FORMAT),
        (STATE, READING, CONNECTION),
    ),
    "evolution classify": Command(
        _classify,
        "cose evolution classify --state shapes-state --changes changesets/",
        (SOURCE, GRAPH, _PER_ENTITY, *TEXT_OR_JSON),
        (STATE, CHANGE_FILES, READING, CONNECTION),
    ),
    "evolution score": Command(
        _score,
        "cose evolution score --state shapes-state --changes edit.rdfp --per-entity",
        (SOURCE, GRAPH, _TABLE_AT, _PER_ENTITY, *_FORMAT),
        (STATE, CHANGE_FILES, READING, CONNECTION),
    ),
}
