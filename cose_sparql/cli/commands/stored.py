"""The commands on a state alone."""

import cose_sparql as api
from cose_sparql.cli import options, reports
from cose_sparql.cli.call import Call
from cose_sparql.cli.command import TABLE_OR_JSON, Command
from cose_sparql.cli.options import (
    CONNECTION,
    OUTPUT,
    SHAPES,
    STATE,
    Option,
    format_option,
)
from cose_sparql.model.errors import InputError
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices

_EXACT = options.switch("exact", "pass over merged shapes, and derive them from the counts")


def _shapes(call: Call) -> None:
    shapes = api.shapes(
        call.state, connection=call.connection, **call.arguments(options.AT, _EXACT, SHAPES)
    )
    call.show_shapes(shapes)
    if call.get("output"):
        notices.info("Wrote %s.", call.get("output"))


def _stats(call: Call) -> None:
    stats = api.stats(call.state, at=call.get("at"), connection=call.connection)
    call.write(stats.serialize(call.format))


def _log(call: Call) -> None:
    versions = api.log(call.state, connection=call.connection)
    call.report(versions, reports.versions_table, "versions")


def _undo(call: Call) -> None:
    undone = api.undo(call.state, connection=call.connection)
    notices.info("Took version %s back.", undone.label)


def _prune(call: Call) -> None:
    if call.get("keep") is None:
        raise InputError("Say how many versions to keep, with --keep.")
    forgotten = api.prune(call.state, keep=call.get("keep"), connection=call.connection)
    notices.info("Forgot %s.", so_many(len(forgotten), "version"))


def _copy(call: Call) -> None:
    copied = api.copy(call.state, to=call.target_state, connection=call.connection)
    notices.info("Copied %s.", so_many(len(copied), "version"))


COMMANDS = {
    "shapes": Command(
        _shapes,
        "cose shapes --state shapes-state --min-confidence 0.25",
        (options.AT, _EXACT),
        (STATE, SHAPES, CONNECTION),
    ),
    "stats": Command(
        _stats,
        "cose stats --state shapes-state --format csv",
        (options.AT, OUTPUT, format_option("table", "json", "csv", "void")),
        (STATE, CONNECTION),
    ),
    "log": Command(
        _log,
        "cose log --state-graph urn:shapes --endpoint https://example.org/sparql",
        TABLE_OR_JSON,
        (STATE, CONNECTION),
    ),
    "undo": Command(_undo, "cose undo --state shapes-state", (), (STATE, CONNECTION)),
    "prune": Command(
        _prune,
        "cose prune --state shapes-state --keep 10",
        (Option("keep", "N", "how many of the latest versions stay", int),),
        (STATE, CONNECTION),
    ),
    "copy": Command(
        _copy,
        "cose copy --state shapes-state --to-state-graph urn:shapes --to-endpoint URL",
        (),
        (STATE, options.TARGET_STATE, CONNECTION),
    ),
}
