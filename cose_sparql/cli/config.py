"""cose.toml: any option at the top, under the name of one command, or under that of a target."""

import os
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from cose_sparql.cli.commands import COMMANDS, load
from cose_sparql.cli.options import SHAPES, Option
from cose_sparql.formats.finding import STANDARD_INPUT
from cose_sparql.formats.text import as_utf8, with_plain_newlines
from cose_sparql.model.errors import InputError
from cose_sparql.model.settings import UNNAMED
from cose_sparql.model.suggesting import did_you_mean
from cose_sparql.model.urls import is_remote

DEFAULT_FILE = "cose.toml"

_LARGEST_BYTES = 2**20
_VARIABLE = re.compile(r"\$(\$?)\{(\w+)\}")
_KINDS = {str: "text in quotes", int: "a whole number", float: "a number", bool: "true or false"}


# An option also sets aside its rivals in the layers below it.
_RIVALS = (
    ({"state"}, {"state-graph", "endpoint", "update-url"}),
    ({"state-graph"}, {"state"}),
    ({"changes"}, {"added", "removed"}),
    ({"added", "removed"}, {"changes"}),
    ({"graph"}, {"graph-pattern", "all-graphs"}),
    ({"graph-pattern"}, {"graph", "all-graphs"}),
    ({"all-graphs"}, {"graph", "graph-pattern"}),
    ({"at"}, {"output"}),  # A look at an old version must not replace the current shapes.
)


class Config:
    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        document = _parsed(path, encoding)
        targets = document.pop("targets", {})
        if not (isinstance(targets, dict) and all(isinstance(t, dict) for t in targets.values())):
            raise InputError(f"{path}: write each target as a table, such as [targets.staging].")
        if UNNAMED in targets:
            raise InputError(f"{path}: the target {UNNAMED!r} is the top of the file itself.")
        self._tables = {UNNAMED: _Table(document, str(path))}
        for name, table in targets.items():
            self._tables[name] = _Table(table, f"{path}, [targets.{name}]")

    def targets(self, command: str) -> list[str]:
        """Beside named targets, the top of the file is one only if it has a state."""
        top, *named = self._tables
        has_state = any({"state", "state-graph"} & one.keys() for one in self._layers(command, top))
        return [top] * (has_state or not named) + named

    def _layers(self, command: str, target: str) -> list[dict[str, Any]]:
        tables = (self._tables[name] for name in dict.fromkeys([UNNAMED, target]))
        return [layer for table in tables for layer in table.layers(command)]

    def values(self, command: str, target: str, flags: Collection[str] = ()) -> dict[str, Any]:
        """What the file gives a command beside these flags, by the options' keys."""
        merged: dict[str, Any] = {}
        for layer in (*self._layers(command, target), dict.fromkeys(flags)):
            beaten = {name for by, rivals in _RIVALS if by & layer.keys() for name in rivals}
            merged = {name: one for name, one in merged.items() if name not in beaten} | layer
        return {
            option.key: _value(option, merged[option.name], self.path)
            for option in load(command).options
            if option.name in merged and option.name not in flags
        }


class _Table:
    """Options for all commands, and sections for single ones."""

    def __init__(self, table: dict[str, Any], where: str) -> None:
        self._sections = _take_sections(table)
        self._common = _dashed(table)
        everything = {option.name for name in COMMANDS for option in load(name).options}
        _check_keys(table, everything, where, also=[*COMMANDS, "targets"])
        for name, section in self._sections.items():
            _check_keys(section, {o.name for o in load(name).options}, f"{where}, [{name}]")

    def layers(self, command: str) -> list[dict[str, Any]]:
        special = {option.name for option in load(command).options if not option.is_common}
        common = {key: one for key, one in self._common.items() if key not in special}
        if SHAPES not in load(command).groups:
            # Or else `cose stats` would write its table over the shapes.
            common = {key: one for key, one in common.items() if key not in ("output", "format")}
        return [common, _dashed(self._sections.get(command, {}))]


def _take_sections(document: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By command. That of `cose feed sync` is [feed.sync]."""
    sections = {}
    for name in COMMANDS:
        family, _, last = name.rpartition(" ")
        holder = document.get(family) if family else document
        if isinstance(holder, dict) and isinstance(holder.get(last), dict):
            sections[name] = holder.pop(last)
            if family and not holder:
                del document[family]
    return sections


def _parsed(path: Path, encoding: str | None) -> dict[str, Any]:
    try:
        with path.open("rb") as stream:
            content = stream.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from error
    if len(content) > _LARGEST_BYTES:
        raise InputError(f"{path} is larger than 1 MiB, so it is no configuration file.")
    try:
        text = with_plain_newlines(as_utf8([content], str(path), encoding))
        return tomllib.loads(b"".join(text).decode())
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None


def _dashed(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key.replace("_", "-"): value for key, value in table.items()}


def _check_keys(
    table: Mapping[str, Any], known: set[str], where: str, also: Iterable[str] = ()
) -> None:
    for key in sorted(_dashed(table).keys() - known):
        hint = did_you_mean(key, [*known, *also])
        raise InputError(f"{where}: there is no setting {key!r}.{hint}")


def _value(option: Option, given: Any, path: Path) -> Any:
    if "=" in option.metavar and isinstance(given, dict):
        given = [f"{key}={one}" for key, one in given.items()]
    if option.many:
        listed = given if isinstance(given, list) else [given]
        return [_single(option, one, path) for one in listed]
    return _single(option, given, path)


def _single(option: Option, given: Any, path: Path) -> Any:
    where = f"{path}: {option.name}"
    if option.type is str and type(given) is int and option.metavar in ("VERSION", "TIME"):
        given = str(given)
    if option.metavar == "SHARE" and type(given) in (int, float):
        given = str(given)
    if type(given) is not option.type and (type(given), option.type) != (int, float):
        raise InputError(f"{where} must be {_KINDS[option.type]}.")
    if not isinstance(given, str):
        return option.type(given)

    def from_environment(found: re.Match[str]) -> str:
        if found[1]:
            return found[0][1:]
        if found[2] not in os.environ:
            raise InputError(
                f"{where} reads the environment variable {found[2]}, which is not set."
            )
        return os.environ[found[2]]

    text = option.spelled(_VARIABLE.sub(from_environment, given))
    if option.choices and text not in option.choices:
        raise InputError(f"{where} must be one of {', '.join(option.choices)}.")
    if option.metavar.endswith("=FILE") and "=" in text:
        name, _, file = text.rpartition("=")
        return f"{name}={path.parent / os.path.expanduser(file)}"  # noqa: PTH111
    if option.is_path and text and text != STANDARD_INPUT and not is_remote(text):
        return str(path.parent / os.path.expanduser(text))  # noqa: PTH111 - It never raises.
    return text
