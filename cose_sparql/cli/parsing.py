"""From the command line and cose.toml to a command and its values."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cose_sparql.auditing.reports import UNNAMED
from cose_sparql.cli.call import Call
from cose_sparql.cli.command import Command
from cose_sparql.cli.commands import COMMANDS
from cose_sparql.cli.config import DEFAULT_FILE, Config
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
    if command.reads_config:
        unless = f"default: {DEFAULT_FILE}, if it is there"
        parser.add_argument("--config", metavar="FILE", help=unless)
        parser.add_argument("--for", metavar="TARGET", help="one of the targets of that file")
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


def parse(arguments: Sequence[str]) -> tuple[Command, Call]:
    name = _command_name(arguments)
    command, rest = COMMANDS[name], arguments[len(name.split()) :]
    given = vars(_command_parser(name, command).parse_intermixed_args(rest))
    given = {key: value for key, value in given.items() if value != []}
    file, wanted = given.pop("config", None), given.pop("for", None)
    if not file and command.reads_config and Path(DEFAULT_FILE).is_file():
        file = DEFAULT_FILE
    if wanted and not file:
        raise InputError(f"--for picks a target of {DEFAULT_FILE}, and there is no such file.")
    config = Config(Path(file), given.get("encoding")) if file else None
    targets = _targets(config, name, wanted, given) if config else [UNNAMED]
    calls: dict[str, Call | InputError] = {}
    for target in targets:
        try:
            calls[target] = Call(_values(config, name, target, given))
        except InputError as error:  # Such as a variable that is not set. It stops no other.
            if len(targets) == 1:
                raise
            calls[target] = error
    common = targets[0] if len(targets) == 1 else UNNAMED
    return command, Call(_values(config, name, common, given), calls)


def _targets(config: Config, name: str, wanted: str | None, given: Mapping[str, Any]) -> list[str]:
    known = config.targets(name)
    if wanted in known:
        return [str(wanted)]
    choice = f"Its targets are {', '.join(known)}."
    if wanted:
        raise InputError(f"{config.path} has no target {wanted!r}. {choice}")
    takes_state = any(option.name == "state" for option in COMMANDS[name].options)
    if not takes_state or {"source", "state", "state_graph"} & given.keys():
        return [UNNAMED]
    if COMMANDS[name].runs_all_targets or len(known) == 1:
        return known
    if UNNAMED in known:
        return [UNNAMED]
    raise InputError(f"Choose one target of {config.path} with --for. {choice}")


def _values(
    config: Config | None, name: str, target: str, given: Mapping[str, Any]
) -> dict[str, Any]:
    command = COMMANDS[name]
    flags = {option.name for option in command.options if option.key in given}
    values = {**(config.values(name, target, flags) if config else {}), **given}
    if "state_graph" not in values and name not in ("probe", "copy", "feed sync"):
        for key in {"endpoint", "update_url"} & given.keys():
            raise InputError(f"--{key.replace('_', '-')} goes with --state-graph.")
    if config and "state_graph" in values and SOURCE not in command.own:
        # The file's source names the server for the commands that take no source, too.
        others = {option.name for option in COMMANDS["update"].options} - {SOURCE.name}
        servers = filter(is_url, config.values("update", target, others).get("source", ()))
        values = {"endpoint": next(servers, None)} | values
    if values.get("output") == "-":
        del values["output"]
    return values
