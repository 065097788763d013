"""From the command line and cose.toml to a command and its values."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cose_sparql.cli.command import Command
from cose_sparql.cli.commands import COMMANDS
from cose_sparql.cli.config import DEFAULT_FILE, read_config
from cose_sparql.cli.options import QUIET, SOURCE, Option
from cose_sparql.model.errors import InputError
from cose_sparql.sparql.urls import is_url, without_secrets
from cose_sparql.version import __version__

_PURPOSE = """\
Read the SHACL shapes out of a knowledge graph, and keep them exact as it changes.

"""
_EXIT_CODES = """\
Each command has its own --help. Every option can also stand in cose.toml.

exit codes: 0 done, 1 findings, 2 wrong call or bad input, 3 the server or the disk failed"""

# An option on the command line also sets aside its rivals in the file.
_RIVALS = (
    ({"state"}, {"state_graph", "endpoint", "update_url"}),
    ({"state_graph"}, {"state"}),
    ({"changes"}, {"added", "removed"}),
    ({"added", "removed"}, {"changes"}),
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # A shortened flag that works today would break when a later flag starts alike.
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=layout, **settings)

    def error(self, message: str) -> Any:
        raise InputError(f"{without_secrets(message)}. See `{self.prog} --help`.")


def _add(group: Any, option: Option) -> None:
    flags = [*filter(None, [option.short]), f"--{option.name}"]
    settings: dict[str, Any] = {"help": option.help, "default": argparse.SUPPRESS}
    if option.positional:
        group.add_argument(option.key, metavar=option.metavar, nargs="*", **settings)
    elif option.type is bool:
        group.add_argument(*flags, dest=option.key, action="store_true", **settings)
    else:
        settings |= {"dest": option.key, "metavar": option.metavar, "type": option.type}
        if option.name == "changes":
            settings |= {"action": "extend", "nargs": "+"}
        elif option.many:
            settings["action"] = "append"
        group.add_argument(*flags, choices=option.choices or None, **settings)


def _command_parser(name: str, command: Command) -> _Parser:
    places = "".join(f"[{option.metavar}...] " for option in command.own if option.positional)
    parser = _Parser(
        prog=f"cose {name}",
        usage=f"cose {name} {places}[options]",
        description=f"{command.summary[0].upper()}{command.summary[1:]}.",
        epilog=f"example:\n  {command.example}",
    )
    for option in (*command.own, QUIET):
        _add(parser, option)
    parser.add_argument("--config", metavar="FILE", help=f"default: {DEFAULT_FILE}, if it is there")
    for group in command.groups:
        section = parser.add_argument_group(group.title)
        for option in group.options:
            _add(section, option)
    return parser


def _choosing_parser(family: str | None = None) -> _Parser:
    """For the first word, or for the second of a `family` such as feed."""
    start = f"{family} " if family else ""
    names = {name.removeprefix(start): c for name, c in COMMANDS.items() if name.startswith(start)}
    width = max(map(len, names)) + 2
    listing = "".join(f"\n  {name:{width}}{command.summary}" for name, command in names.items())
    parser = _Parser(
        prog=f"cose {start}".strip(),
        usage=f"cose {start}COMMAND [options]",
        description=f"{_PURPOSE * (not family)}commands:{listing}",
        epilog=_EXIT_CODES,
    )
    parser.add_argument("--version", action="version", version=f"cose {__version__}")
    words = dict.fromkeys(name.split()[0] for name in names)
    parser.add_argument("command", metavar="COMMAND", choices=words, help=argparse.SUPPRESS)
    return parser


def _command_name(arguments: Sequence[str]) -> str:
    first: str = _choosing_parser().parse_args(arguments[:1]).command
    if first in COMMANDS:
        return first
    return f"{first} {_choosing_parser(first).parse_args(arguments[1:2]).command}"


def parse(arguments: Sequence[str]) -> tuple[Command, dict[str, Any]]:
    name = _command_name(arguments)
    command, rest = COMMANDS[name], arguments[len(name.split()) :]
    given = vars(_command_parser(name, command).parse_intermixed_args(rest))
    given = {key: value for key, value in given.items() if value != []}
    file = given.pop("config") or (DEFAULT_FILE if Path(DEFAULT_FILE).is_file() else None)
    configured = read_config(Path(file), name, given.get("encoding")) if file else {}
    for overriding, overridden in _RIVALS:
        if overriding & given.keys():
            configured = {key: value for key, value in configured.items() if key not in overridden}
    values = configured | given
    if "state_graph" not in values and name not in ("probe", "copy"):
        for key in {"endpoint", "update_url"} & given.keys():
            raise InputError(f"--{key.replace('_', '-')} goes with --state-graph.")
    if file and "state_graph" in values and SOURCE not in command.own:
        # The file's source names the server for the commands that take no source, too.
        servers = filter(is_url, read_config(Path(file), "update", None).get("source", ()))
        values = {"endpoint": next(servers, None)} | values
    if values.get("output") == "-":
        del values["output"]
    return command, values
