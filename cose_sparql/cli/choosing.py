"""The first words of a command line, which name the command."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from cose_sparql.cli.commands import COMMANDS, TOPICS
from cose_sparql.model.errors import InputError
from cose_sparql.version import __version__

_PURPOSE = "Read the SHACL shapes out of a knowledge graph, and keep them exact as it changes."
_EPILOG = """\
example:
  cose extract https://example.org/sparql -o shapes.ttl

Each command has its own --help. Every option can also stand in cose.toml.

exit codes: 0 done, 1 findings, 2 wrong call or bad input, 3 the server or the disk failed"""


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # A shortened flag that works today would break when a later flag starts alike.
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=layout, **settings)

    def error(self, message: str) -> NoReturn:
        self.refuse(f"{message}.")

    def refuse(self, sentences: str) -> NoReturn:
        from cose_sparql.model.urls import without_secrets

        raise InputError(f"{without_secrets(sentences)} See `{self.prog} --help`.")


def command_name(arguments: Sequence[str]) -> str:
    first = _next_word("", arguments[:1])
    return first if first in COMMANDS else f"{first} {_next_word(f'{first} ', arguments[1:2])}"


def _next_word(start: str, word: Sequence[str]) -> str:
    """`start` is empty, or a family such as "feed "."""
    parser = Parser(
        prog=f"cose {start}".strip(),
        usage=f"cose {start}COMMAND [options]",
        description=_listing(start),
        epilog=None if start else _EPILOG,
    )
    parser.add_argument("--version", action="version", version=f"cose {__version__}")
    parser.add_argument("command", metavar="COMMAND", help=argparse.SUPPRESS)
    known = [name.removeprefix(start).split()[0] for name in COMMANDS if name.startswith(start)]
    if (chosen := str(parser.parse_args(word).command)) not in known:
        from cose_sparql.model.suggesting import did_you_mean

        parser.refuse(f"There is no command {chosen!r}.{did_you_mean(chosen, known)}")
    return chosen


def _listing(start: str) -> str:
    parts = [] if start else [_PURPOSE]
    for title, entries in TOPICS.items():
        if names := [name for name in entries if name.startswith(start)]:
            width = max(12, *map(len, names)) - len(start) + 2
            lines = (f"  {n.removeprefix(start):{width}}{entries[n].summary}" for n in names)
            parts.append("\n".join([f"{'commands' if start else title}:", *lines]))
    return "\n\n".join(parts)
