"""`cose update`."""

import cose_sparql as api
from cose_sparql.cli import options
from cose_sparql.cli.call import Call
from cose_sparql.cli.command import Command
from cose_sparql.cli.options import (
    CHANGE_FILES,
    CONNECTION,
    GRAPH,
    READING,
    SHAPES,
    STATE,
)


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
    call.show(result)


COMMANDS = {
    "update": Command(
        _update,
        "bring the counts and shapes to the next version",
        "cose update --state shapes-state --graph urn:v2 -o shapes.ttl",
        (options.SOURCE, GRAPH, options.NAME, options.STRATEGY),
        (STATE, CHANGE_FILES, SHAPES, options.METHOD, READING, CONNECTION),
    ),
}
