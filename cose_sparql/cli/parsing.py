"""From the command line and cose.toml to a command and its values."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cose_sparql.cli.call import Call
from cose_sparql.cli.choosing import Parser
from cose_sparql.cli.command import Command
from cose_sparql.cli.commands import COMMANDS, load
from cose_sparql.cli.config import DEFAULT_FILE, Config
from cose_sparql.cli.options import CONFIG, FOR, SOURCE, Option
from cose_sparql.formats.naming import formats_named_by
from cose_sparql.model.errors import InputError
from cose_sparql.model.prefixes import with_own_prefixes
from cose_sparql.model.settings import ALL_GRAPHS, UNNAMED
from cose_sparql.model.suggesting import did_you_mean
from cose_sparql.model.urls import is_url


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        hint = "; for 2%, write 0.02" * text.endswith("%")
        raise argparse.ArgumentTypeError(f"{text!r} is not a number{hint}") from None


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
        if option.name == "format":
            settings["type"] = option.spelled
        elif option.type is float:
            settings["type"] = _number
        group.add_argument(*flags, choices=option.choices or None, **settings)


def _command_parser(name: str, command: Command) -> Parser:
    places = "".join(f"[{option.metavar}...] " for option in command.own if option.positional)
    summary = COMMANDS[name].summary
    parser = Parser(
        prog=f"cose {name}",
        usage=f"cose {name} {places}[options]",
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=f"example:\n  {command.example}",
    )
    for option in command.ungrouped:
        _add(parser, option)
    if command.reads_config:
        _add(parser, CONFIG)
        _add(parser, FOR)
    for group in command.groups:
        section = parser.add_argument_group(group.title)
        for option in group.options:
            _add(section, option)
    return parser


def _about_unknown(words: Sequence[str], command: Command) -> str:
    flags = [f"--{option.name}" for option in command.options if not option.positional]
    for word in words:
        if word.startswith("--"):
            flag = word.partition("=")[0]
            return f"There is no option {flag}.{did_you_mean(flag, flags)}"
    if is_url(words[0]) and "--endpoint" in flags:
        return "This command reads no source. Name the state graph's server with --endpoint URL."
    return f"This command does not take {words[0]}."


def parse(name: str, rest: Sequence[str]) -> tuple[Command, Call]:
    command = load(name)
    parser = _command_parser(name, command)
    known, unknown = parser.parse_known_intermixed_args(rest)
    if unknown:
        parser.refuse(_about_unknown(unknown, command))
    given = {key: value for key, value in vars(known).items() if value != []}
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
            calls[target] = Call(_values(config, name, target, given), formats=command.formats)
        except InputError as error:  # Such as a variable that is not set. It stops no other.
            if len(targets) == 1:
                raise
            calls[target] = error
    common = targets[0] if len(targets) == 1 else UNNAMED
    return command, Call(_values(config, name, common, given), calls, command.formats)


def _targets(config: Config, name: str, wanted: str | None, given: Mapping[str, Any]) -> list[str]:
    known = config.targets(name)
    if wanted in known:
        return [str(wanted)]
    choice = f"Its targets are {', '.join(known)}."
    if wanted:
        raise InputError(f"{config.path} has no target {wanted!r}. {choice}")
    takes_state = any(option.name == "state" for option in load(name).options)
    if not takes_state or {"source", "state", "state_graph"} & given.keys():
        return [UNNAMED]
    if load(name).runs_all_targets or len(known) == 1:
        return known
    if UNNAMED in known:
        return [UNNAMED]
    raise InputError(f"Choose one target of {config.path} with --for. {choice}")


def _values(
    config: Config | None, name: str, target: str, given: Mapping[str, Any]
) -> dict[str, Any]:
    command = load(name)
    flags = {option.name for option in command.options if option.key in given}
    values = {**(config.values(name, target, flags) if config else {}), **given}
    if "state_graph" not in values and name not in ("probe", "copy", "feed sync"):
        for key in {"endpoint", "update_url"} & given.keys():
            hint = " A source's URL takes no flag." * (key == "endpoint" and SOURCE in command.own)
            raise InputError(f"--{key.replace('_', '-')} goes with --state-graph.{hint}")
    if config and "state_graph" in values and SOURCE not in command.own:
        # The file's source names the server for the commands that take no source, too.
        others = {option.name for option in load("update").options} - {SOURCE.name}
        servers = filter(is_url, config.values("update", target, others).get("source", ()))
        values = {"endpoint": next(servers, None)} | values
    if values.pop("all_graphs", False):
        if values.get("graphs") or values.get("graph_pattern"):
            raise InputError("--all-graphs goes with neither --graph nor --graph-pattern.")
        values["graphs"] = [ALL_GRAPHS]
    if values.get("output") == "-":
        del values["output"]
    _match_output_and_format(values, given)
    return _with_full_iris(command, values)


def _match_output_and_format(values: dict[str, Any], flags: Mapping[str, Any]) -> None:
    """Where a flag and cose.toml disagree on the format, the file's half is set aside."""
    named = formats_named_by(values.get("output", ""))
    if not named or "format" not in values or values["format"] in named:
        return
    if "format" in flags and "output" not in flags:
        del values["output"]
    elif "output" in flags and "format" not in flags:
        del values["format"]


def _with_full_iris(command: Command, values: dict[str, Any]) -> dict[str, Any]:
    declared = values.pop("prefix", ())
    for option in command.options:
        if option.metavar == "IRI" and (given := values.get(option.key)):
            full = with_own_prefixes(given if option.many else [given], declared)
            values[option.key] = full if option.many else full[0]
    return values
