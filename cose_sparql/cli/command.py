"""What describes a command."""

from collections.abc import Callable
from dataclasses import dataclass

from cose_sparql.cli import options
from cose_sparql.cli.call import Call
from cose_sparql.cli.options import OUTPUT, Group, Option, format_option
from cose_sparql.model.errors import CoseError, InputError

FINDINGS = 1
BAD_INPUT = 2
NOT_MEASURED = 3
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
    reads_config: bool = True
    runs_all_targets: bool = False
    """Otherwise it takes one of the targets of a cose.toml."""

    @property
    def options(self) -> list[Option]:
        grouped = (option for group in self.groups for option in group.options)
        return [*self.own, options.QUIET, *grouped]


def exit_code(error: CoseError) -> int:
    return BAD_INPUT if isinstance(error, InputError) else NOT_MEASURED
