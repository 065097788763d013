"""What describes a command."""

from collections.abc import Callable
from dataclasses import dataclass

from cose_sparql.cli import options
from cose_sparql.cli.call import Call
from cose_sparql.cli.options import OUTPUT, Group, Option, format_option

_EXIT_CODE = options.switch("exit-code", "exit with 1 if there is anything to show")
TABLE_OR_JSON = OUTPUT, format_option("table", "json")
TEXT_OR_JSON = OUTPUT, format_option("text", "json"), _EXIT_CODE


@dataclass(frozen=True)
class Command:
    run: Callable[[Call], int | None]
    example: str
    own: tuple[Option, ...]
    groups: tuple[Group, ...]
    reads_config: bool = True
    runs_all_targets: bool = False
    """Otherwise it takes one of the targets of a cose.toml."""
    takes_all_graphs: bool = True
    """Whether --all-graphs may stand for --graph."""

    @property
    def ungrouped(self) -> list[Option]:
        takes_iris = any(option.metavar == "IRI" for option in (*self.own, *self._grouped))
        listed = [*self.own]
        if options.GRAPH in listed and self.takes_all_graphs:
            listed.insert(listed.index(options.GRAPH) + 1, options.ALL_GRAPHS)
        if takes_iris:
            listed.append(options.PREFIX)
        return [*listed, options.QUIET]

    @property
    def options(self) -> list[Option]:
        return [*self.ungrouped, *self._grouped]

    @property
    def formats(self) -> tuple[str, ...]:
        return next((option.choices for option in self.options if option.name == "format"), ())

    @property
    def _grouped(self) -> list[Option]:
        return [option for group in self.groups for option in group.options]
