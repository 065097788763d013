"""The commands that compare shapes, and settle between them."""

from pathlib import Path

import cose_sparql as api
from cose_sparql.cli import options, reports
from cose_sparql.cli.call import Call
from cose_sparql.cli.command import TEXT_OR_JSON, Command
from cose_sparql.cli.commands.schemas import FILES
from cose_sparql.cli.exits import FINDINGS
from cose_sparql.cli.options import (
    CONNECTION,
    READING,
    STATE,
    Option,
)
from cose_sparql.model.errors import InputError
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices

_RANGE = (
    Option("from", "VERSION", "default: the one before --to", argument="from_version"),
    Option("to", "VERSION", "default: the latest", argument="to_version"),
)
_DECISIONS = (
    Option("accept", "ID", "let the proposed side in", many=True),
    Option("reject", "ID", "keep what stands, and do not ask again", many=True),
)


def _diff(call: Call) -> int:
    files = call.get("files", [])
    if len(files) not in (0, 2):
        raise InputError("Name either two shapes files, or a state.")
    if files and call.has_state and not any(Path(file).exists() for file in files):
        raise InputError("Those are no files. To compare stored versions, use --from and --to.")
    found = api.diff(
        *files,
        state=None if files else call.state,
        connection=call.connection,
        reading=call.reading,
        **call.arguments(*_RANGE),
    )
    call.write(found.serialize(call.format))
    notices.info("%s", reports.shape_counts(found.changes))
    return FINDINGS if found.changes and call.get("exit_code") else 0


def _conflicts(call: Call) -> int:
    chosen = call.arguments(options.AT, *_DECISIONS)
    found = api.conflicts(call.state, connection=call.connection, **chosen)
    call.write(found.serialize(call.format))
    notices.info("%s.", so_many(len(found.conflicts), "open conflict"))
    return FINDINGS if (found.conflicts or found.inconsistencies) and call.get("exit_code") else 0


COMMANDS = {
    "diff": Command(
        _diff,
        "cose diff --state shapes-state --from 2024 --to 2025",
        (FILES, *_RANGE, *TEXT_OR_JSON),
        (STATE, READING, CONNECTION),
    ),
    "conflicts": Command(
        _conflicts,
        "cose conflicts --state shapes-state --accept 3f9a12bc",
        (options.AT, *_DECISIONS, *TEXT_OR_JSON),
        (STATE, CONNECTION),
    ),
}
