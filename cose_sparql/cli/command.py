"""What describes a command."""

from collections.abc import Callable
from dataclasses import dataclass

from cose_sparql.cli import options
from cose_sparql.cli.call import Call
from cose_sparql.cli.options import OUTPUT, Group, Option, format_option

FINDINGS = 1
_EXIT_CODE = options.switch("exit-code", "exit with 1 if there is anything to show")
TABLE_OR_JSON = OUTPUT, format_option("table", "json")
TEXT_OR_JSON = OUTPUT, format_option("text", "json"), _EXIT_CODE


@dataclass(frozen=True)
class Command:
    run: Callable[[Call], int | None]
    summary: str
    example: str
    own: tuple[Option, ...]
    groups: tuple[Group, ...]

    @property
    def options(self) -> list[Option]:
        grouped = (option for group in self.groups for option in group.options)
        return [*self.own, options.QUIET, *grouped]
