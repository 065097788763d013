"""The commands on schemas alone, which may come from other tools."""

from dataclasses import replace

import cose_sparql as api
from cose_sparql.cli import options
from cose_sparql.cli.call import Call
from cose_sparql.cli.command import TABLE_OR_JSON, Command
from cose_sparql.cli.options import READING, SHAPES
from cose_sparql.model.errors import InputError
from cose_sparql.model.wording import so_many
from cose_sparql.progress import notices

FILES = replace(
    options.SOURCE, name="files", metavar="FILE", help="two shapes files: SHACL, ShEx or JSON"
)
# A group of its own, so that the `output` at the top of cose.toml is not written over.
_RESULT = replace(SHAPES, title="the merged shapes")


def _consolidate(call: Call) -> None:
    shapes = api.consolidate(call.get("files", ()), reading=call.reading, **call.arguments(_RESULT))
    call.show_shapes(shapes)
    properties = sum(len(node.properties) for node in shapes.node_shapes)
    sizes = f"{so_many(len(shapes.node_shapes), 'node shape')} and "
    sizes += so_many(properties, "property shape")
    notices.info("Consolidated into %s.%s", sizes, " They are estimates." * shapes.estimated)


def _compare(call: Call) -> None:
    files = call.get("files", [])
    if len(files) != 2:
        raise InputError("Name two shapes files.")
    found = api.compare(files[0], files[1], reading=call.reading)
    call.write(found.serialize(call.format))


COMMANDS = {
    "consolidate": Command(
        _consolidate,
        "cose consolidate north.shex south.ttl --tolerance 0.01 -o all.shex",
        (replace(FILES, help="shapes files: SHACL, ShEx or JSON"),),
        (_RESULT, READING),
    ),
    "compare": Command(
        _compare,
        "cose compare full.ttl sampled.shex",
        (FILES, *TABLE_OR_JSON),
        (READING,),
    ),
}
