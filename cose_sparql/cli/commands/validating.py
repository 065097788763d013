"""`cose validate`."""

import cose_sparql as api
from cose_sparql.cli import options
from cose_sparql.cli.call import Call
from cose_sparql.cli.command import Command
from cose_sparql.cli.exits import FINDINGS
from cose_sparql.cli.options import CONNECTION, GRAPH, OUTPUT, READING, STATE, Option, format_option
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices

_SHAPES = Option("shapes", "FILE", "SHACL from any tool; can be repeated", many=True, is_path=True)
_MOST_WARNINGS = 10


def _validate(call: Call) -> int:
    found = api.validate(
        call.get("source"),
        shapes=call.get("shapes", ()),
        graphs=call.get("graphs", ()),
        state=call.optional_state,
        connection=call.connection,
        reading=call.reading,
    )
    call.write(found.serialize(call.format))
    for one in found.unchecked[:_MOST_WARNINGS]:
        notices.warning("Unchecked, in %s: %s.", one.shape, one.reason)
    if found.rechecked is not None:
        notices.info("Checked the %s that the update affected.", so_many(found.rechecked, "node"))
    nodes = len({violation.focus for violation in found.violations})
    counts = f"{so_many(len(found.violations), 'violation')} on {so_many(nodes, 'focus node')}"
    counts += f", and {so_many(len(found.unchecked), 'part')} unchecked" * bool(found.unchecked)
    notices.info("%s.", "The data conforms" if found.conforms else counts)
    return 0 if found.conforms else FINDINGS


COMMANDS = {
    "validate": Command(
        _validate,
        "cose validate https://example.org/sparql --graph urn:v2 --shapes shapes.ttl",
        (options.SOURCE, _SHAPES, GRAPH, OUTPUT, format_option("turtle", "json", "text")),
        (STATE, READING, CONNECTION),
    ),
}
