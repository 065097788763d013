"""`cose extract`."""

from dataclasses import replace

import cose_sparql as api
from cose_sparql.cli import options
from cose_sparql.cli.call import Call
from cose_sparql.cli.command import Command
from cose_sparql.cli.commands.slicing import SLICE_LINES, SLICES
from cose_sparql.cli.options import (
    CONNECTION,
    GRAPH,
    READING,
    SHAPES,
    STATE,
)

_SLICES = replace(SLICES, options=(*SLICES.options, SLICE_LINES))


def _extract(call: Call) -> None:
    result = api.extract(
        call.get("source", ()),
        state=call.optional_state,
        connection=call.connection,
        reading=call.reading,
        **call.arguments(GRAPH, options.NAME, options.SELECTION, SHAPES, _SLICES),
    )
    call.show(result)


COMMANDS = {
    "extract": Command(
        _extract,
        "cose extract https://example.org/sparql --graph urn:v1 --state shapes-state -o shapes.ttl",
        (options.SOURCE, GRAPH, options.NAME),
        (STATE, SHAPES, options.SELECTION, READING, _SLICES, CONNECTION),
    ),
}
