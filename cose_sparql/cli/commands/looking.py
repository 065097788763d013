"""The commands that look at a source and store nothing."""

from dataclasses import replace

import cose_sparql as api
from cose_sparql.cli import options, reports
from cose_sparql.cli.call import Call
from cose_sparql.cli.command import TABLE_OR_JSON, Command
from cose_sparql.cli.commands.slicing import SLICES
from cose_sparql.cli.exits import FINDINGS
from cose_sparql.cli.options import (
    CONNECTION,
    GRAPH,
    OUTPUT,
    READING,
    STATE,
)
from cose_sparql.model.errors import InputError
from cose_sparql.progress import notices

# A cose.toml may name only the latest change files, and a replay needs all.
_REPLAYED = options.Group(
    "all change files since the dump, to replay on it",
    tuple(replace(option, is_common=False) for option in options.CHANGE_FILES.options),
)


def _changes(call: Call) -> None:
    sources = call.get("source", [])
    if len(sources) not in (1, 2):
        raise InputError("Name two dumps, or one source with --graph OLD --graph NEW.")
    call.format_among(["RDF Patch"])
    patch = api.changes(
        *sources, connection=call.connection, reading=call.reading, **call.arguments(GRAPH, SLICES)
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
        connection=call.connection,
        reading=call.reading,
        **call.arguments(GRAPH, _REPLAYED),
    )
    document = {"discrepancies": [*found], "checked": found.checked, "unchecked": found.unchecked}
    call.report(document, lambda _: reports.verification(found))
    return FINDINGS if found else 0


COMMANDS = {
    "changes": Command(
        _changes,
        "cose changes old.nt.gz new.nt.gz",
        (options.SOURCE, GRAPH, OUTPUT),
        (READING, SLICES, CONNECTION),
        takes_all_graphs=False,
    ),
    "probe": Command(
        _probe,
        "cose probe https://example.org/sparql",
        (replace(options.SOURCE, help="an endpoint's URL"), options.UPDATE_URL, *TABLE_OR_JSON),
        (CONNECTION,),
    ),
    "verify": Command(
        _verify,
        "cose verify --state shapes-state",
        (options.SOURCE, GRAPH, *TABLE_OR_JSON),
        (STATE, _REPLAYED, READING, CONNECTION),
    ),
}
