"""cose.toml: any option at the top, or under the name of one command."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cose_sparql.cli.commands import COMMANDS
from cose_sparql.cli.options import SHAPES, Option
from cose_sparql.formats.documents import STANDARD_INPUT
from cose_sparql.formats.text import as_utf8, with_plain_newlines
from cose_sparql.model.errors import InputError
from cose_sparql.sparql.urls import is_url

DEFAULT_FILE = "cose.toml"

_LARGEST_BYTES = 2**20
_VARIABLE = re.compile(r"\$(\$?)\{(\w+)\}")
_KINDS = {str: "text in quotes", int: "a whole number", float: "a number", bool: "true or false"}


def read_config(path: Path, command: str, encoding: str | None) -> dict[str, Any]:
    """The values that the file gives this command, by the options' keys."""
    document = _parsed(path, encoding)
    sections = _take_sections(document)
    everything = {o.name for other in COMMANDS.values() for o in other.options}
    _check_keys(document, everything, f"{path}", also=COMMANDS)
    for name, section in sections.items():
        _check_keys(section, {o.name for o in COMMANDS[name].options}, f"{path}, [{name}]")
    given = _dashed(document)
    if SHAPES not in COMMANDS[command].groups:
        # Or else `cose stats` would write its table over the shapes.
        given = {key: value for key, value in given.items() if key not in ("output", "format")}
    given |= _dashed(sections.get(command, {}))
    return {
        option.key: _value(option, given[option.name], path)
        for option in COMMANDS[command].options
        if option.name in given
    }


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
        near = difflib.get_close_matches(key.lower(), [*known, *also], n=1)
        hint = f" Did you mean {near[0]!r}?" if near and near[0] != key else ""
        raise InputError(f"{where}: there is no setting {key!r}.{hint}")


def _value(option: Option, given: Any, path: Path) -> Any:
    if option.many:
        listed = given if isinstance(given, list) else [given]
        return [_single(option, one, path) for one in listed]
    return _single(option, given, path)


def _single(option: Option, given: Any, path: Path) -> Any:
    where = f"{path}: {option.name}"
    if option.type is str and type(given) is int and option.metavar == "VERSION":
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

    text = _VARIABLE.sub(from_environment, given)
    if option.choices and text not in option.choices:
        raise InputError(f"{where} must be one of {', '.join(option.choices)}.")
    if option.is_path and text and text != STANDARD_INPUT and not is_url(text):
        return str(path.parent / os.path.expanduser(text))  # noqa: PTH111 - It never raises.
    return text
