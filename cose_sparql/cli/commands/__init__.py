"""The commands: the options of each, and the function that it calls."""

from cose_sparql.cli.commands import (
    auditing,
    evolution,
    extracting,
    feeds,
    looking,
    path_shapes,
    reviewing,
    schemas,
    stored,
    updating,
    validating,
)

_MODULES = (
    extracting,
    updating,
    auditing,
    validating,
    stored,
    reviewing,
    looking,
    evolution,
    schemas,
    feeds,
    path_shapes,
)

COMMANDS = {name: command for module in _MODULES for name, command in module.COMMANDS.items()}
"""In the order of `cose --help`. A name of two words is a function with `_` between them."""
