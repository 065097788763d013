"""`cose update`."""

from collections.abc import Callable

import cose_sparql as api
from cose_sparql.cli import options
from cose_sparql.cli.call import Call
from cose_sparql.cli.command import Command
from cose_sparql.cli.options import (
    ALLOW_HOST,
    CHANGE_FILES,
    CONNECTION,
    GRAPH,
    READING,
    SHAPES,
    STATE,
    Group,
    Option,
)
from cose_sparql.model.errors import InputError
from cose_sparql.repeating import as_seconds, repeat

FOLLOWING = Group(
    "following changes",
    (
        options.switch("follow", "keep looking for new changes, until stopped"),
        Option("every", "TIME", "follow this often, such as 1h (default: 10s)", is_common=False),
    ),
)


def follow(call: Call, job: Callable[[], api.Result]) -> None:
    """Run once, or with --follow again and again, and then show only what is new."""
    if not call.repeats:
        call.show(job())
        return
    if call.get("name"):
        raise InputError("--follow stores many versions, so --name cannot name them.")
    _ = call.state, call.connection, call.reading  # A wrong call would fail in every round.

    def one_round() -> None:
        if (result := job()).stored:
            call.show(result)

    repeat(one_round, as_seconds(call.get("every", "10s")))


def _update(call: Call) -> None:
    if call.repeats and not call.get("changes"):
        raise InputError("--follow watches the directory or the stream that --changes names.")
    follow(call, lambda: _updated(call))


def _updated(call: Call) -> api.Result:
    return api.update(
        call.get("source"),
        state=call.state,
        connection=call.connection,
        reading=call.reading,
        **call.arguments(
            GRAPH, options.NAME, options.STRATEGY, CHANGE_FILES, ALLOW_HOST, options.METHOD, SHAPES
        ),
    )


COMMANDS = {
    "update": Command(
        _update,
        "cose update --state shapes-state --graph urn:v2 -o shapes.ttl",
        (options.SOURCE, GRAPH, options.NAME, options.STRATEGY),
        (STATE, CHANGE_FILES, FOLLOWING, SHAPES, options.METHOD, READING, CONNECTION),
    ),
}
