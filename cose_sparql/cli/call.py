"""One call of a command: its options as the API takes them, and where its result goes."""

import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from cose_sparql import Connection, InputError, Reading, Result, Shapes, StateGraph
from cose_sparql.api.output import check_output
from cose_sparql.cli.options import CONNECTION, READING, Group, Option
from cose_sparql.cli.reports import summary
from cose_sparql.formats.naming import format_for
from cose_sparql.formats.output import write_all, write_whole
from cose_sparql.formats.table import write_json
from cose_sparql.model.wording import printable
from cose_sparql.progress import notices

T = TypeVar("T")

_NO_STATE = "Name the state, with --{0}state DIR or --{0}state-graph IRI."


class Call:
    def __init__(
        self,
        values: Mapping[str, Any],
        targets: Mapping[str, "Call | InputError"] | None = None,
        formats: Sequence[str] = (),
    ) -> None:
        """`values` has only the options that were given. `targets` are those of a cose.toml."""
        self._values = values
        self.targets = targets or {}
        if "output" in values:
            check_output(Path(values["output"]), self.inputs)
        # Chosen now, so that a name which fits no format is refused before the work.
        self.format = self.format_among(formats) if formats else ""

    @property
    def inputs(self) -> list[str]:
        keys = "source", "files", "shapes", "added", "removed", "changes", "ontology"
        return [path for key in keys for path in self.get(key, ())]

    def get(self, key: str, default: object = None) -> Any:
        return self._values.get(key, default)

    def arguments(self, *wanted: Option | Group) -> dict[str, Any]:
        listed = (o for one in wanted for o in (one.options if isinstance(one, Group) else [one]))
        return {option.key: self.get(option.key) for option in listed if option.key in self._values}

    @property
    def reading(self) -> Reading:
        given = self.arguments(READING)
        given["contexts"] = dict(map(_context, given.get("contexts", ())))
        return Reading(**given, ca_bundle=self.get("ca_bundle"), proxy=self.get("proxy"))

    @property
    def connection(self) -> Connection:
        given = self.arguments(CONNECTION)
        given.pop("explain", None)
        given["resume"] = not given.pop("no_resume", False)
        given["headers"] = dict(map(_header, given.get("headers", ())))
        return Connection(**given)

    @property
    def repeats(self) -> bool:
        """Whether the command goes on until it is stopped."""
        return bool(self.get("follow") or self.get("every"))

    @property
    def has_state(self) -> bool:
        return "state" in self._values or "state_graph" in self._values

    @property
    def state(self) -> str | StateGraph:
        return self._state("", self.get("endpoint"))

    @property
    def optional_state(self) -> str | StateGraph | None:
        return self.state if self.has_state else None

    @property
    def target_state(self) -> str | StateGraph:
        return self._state("to_", self.get("to_endpoint", self.get("endpoint")))

    def _state(self, prefix: str, endpoint: str | None) -> str | StateGraph:
        directory, graph = self.get(f"{prefix}state"), self.get(f"{prefix}state_graph")
        if (directory is None) == (graph is None):
            message = _NO_STATE.format(prefix.replace("_", "-"))
            raise InputError(message if graph is None else message[:-1] + ", but not both.")
        if graph is None:
            return str(directory)
        return StateGraph(graph, endpoint, self.get(f"{prefix}update_url"))

    def format_among(self, choices: Sequence[str]) -> str:
        """The one that was asked for, or that the file's extension names, or else the first."""
        return self.get("format") or format_for(self.get("output", ""), choices)

    def show(self, result: Result) -> None:
        """The shapes, unless the function wrote them to a file, and a summary."""
        self.show_shapes(result.shapes)
        notices.info("%s", summary(result, has_state=self.has_state))

    def show_shapes(self, shapes: Shapes) -> None:
        if not self.get("output"):
            self.write(shapes.serialize(self.format))

    def report(self, result: T, as_text: Callable[[T], str], key: str | None = None) -> None:
        """A list stands under `key` in JSON, so that later releases can add to the document."""
        if self.format == "json":
            self.write(write_json({key: result} if key else result))
        else:
            self.write(as_text(result))

    def write(self, text: str) -> None:
        content = printable(text).encode()
        if (output := self.get("output")) is not None:
            write_whole(Path(output), content)
        else:
            write_all(sys.stdout.buffer, content)


def _context(text: str) -> tuple[str, str]:
    url, _, file = text.rpartition("=")
    if not (url and file):
        raise InputError("--context is written as URL=FILE.")
    return url, file


def _header(text: str) -> tuple[str, str]:
    name, colon, value = text.partition(":")
    if not colon:
        raise InputError("A header is written as 'Name: value'.")
    return name.strip(), value.strip()
