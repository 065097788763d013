"""The records of a source, each with the values of the references that a mapping uses."""

import csv
import importlib
import io
import json
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from types import ModuleType
from typing import Any
from xml.etree import ElementTree

from cose_sparql.extras import require_extra
from cose_sparql.feeds.rml.rules import LogicalSource
from cose_sparql.formats.reading import MAX_LINE_BYTES
from cose_sparql.model.errors import InputError

Record = tuple[tuple[str, ...], ...]
"""For each reference, its values."""

_DELIMITERS = ",;\t|"
_CONSTANTS = {"Infinity": "INF", "-Infinity": "-INF"}
"""No JSON, but Python writes them. It writes NaN for a missing value."""
_MOST_TITLE_ROWS = 20
_PLAIN_PATH = re.compile(r"[^\[\]*.$@]+(?:\.[^\[\]*.]+)*")


class SourceText:
    """Parsed once, however many iterators read it."""

    def __init__(self, text: str, name: str) -> None:
        if not text.strip():
            raise InputError(f"{name} is empty. Is it still being written?")
        self._text = text
        self._name = name
        self._trees: dict[str, Any] = {}

    def records(self, source: LogicalSource, references: Sequence[str]) -> list[Record]:
        try:
            if source.syntax == "CSV":
                return _csv_records(self._text, references)
            parse, select = _TREE_READERS[source.syntax]
            if source.syntax not in self._trees:
                self._trees[source.syntax] = parse(self._text)
            return select(self._trees[source.syntax], source.iterator, references)
        except _UnreadableError as error:
            raise InputError(f"{self._name}{error}.") from None
        except RecursionError:
            raise InputError(f"{self._name} is nested too deeply.") from None


class _UnreadableError(Exception):
    """Its text follows the source's name."""


def _library(name: str) -> ModuleType:
    require_extra("rml")
    return importlib.import_module(name)


def _csv_records(text: str, references: Sequence[str]) -> list[Record]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    delimiter, titles, header = _csv_layout(text, references)
    columns = [_column(header, reference) for reference in references]
    width = max(number for number, name in enumerate(header, 1) if name.strip())
    is_spaced = len(header) > 1 and all(name.startswith(" ") for name in header[1:])
    lines = io.StringIO(text, newline="")
    rows = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=is_spaced)
    records: list[Record] = []
    try:
        for row in islice(rows, titles + 1, None):
            if row == header or not "".join(row).strip():
                continue
            if len(row) < width or (len(row) > len(header) and any(row[len(header) :])):
                # To skip it would delete its entity.
                raise csv.Error(f"it has {len(row)} fields, and the header has {width}")
            records.append(tuple([(row[n],) if row[n] else () for n in columns]))
    except csv.Error as error:
        raise _UnreadableError(f", line {rows.line_num}: {error}") from None
    return records


def _csv_layout(text: str, references: Sequence[str]) -> tuple[str, int, list[str]]:
    """The delimiter, the number of rows above the header, and the header: what fits the mapping."""
    wanted, layouts = {_loosely(name) for name in references}, []
    for delimiter in _DELIMITERS:
        rows = csv.reader(io.StringIO(text[: 2**20], newline=""), delimiter=delimiter)
        for number, row in enumerate(islice(rows, _MOST_TITLE_ROWS)):
            if "".join(row).strip():
                fit = len(wanted.intersection(map(_loosely, row))), -number, len(row)
                layouts.append((fit, delimiter, number, row))
    if not layouts:
        raise _UnreadableError(" does not start with a header")
    return max(layouts, key=lambda layout: layout[0])[1:]


def _loosely(name: str) -> str:
    return name.strip().casefold()


def _column(header: Sequence[str], reference: str) -> int:
    found = [n for n, name in enumerate(header) if name == reference]
    found = found or [n for n, name in enumerate(header) if _loosely(name) == _loosely(reference)]
    if len(found) != 1:
        have = ", ".join(header)[:300]
        count = len(found) or "no"
        raise _UnreadableError(f" has {count} columns named {reference!r}. Its header is: {have}")
    return found[0]


class _Decimal(float):
    """Compares as a number in a filter, and keeps its digits."""

    text: str

    def __init__(self, text: str) -> None:
        self.text = text


def _json_tree(text: str) -> object:
    """Several values in a row, as in JSON Lines, are read as one array."""
    decoder = json.JSONDecoder(parse_float=_Decimal, parse_constant=_CONSTANTS.get)
    values, start, end = [], re.compile(r"\S"), 0
    try:
        while found := start.search(text, end):
            value, end = decoder.raw_decode(text, found.start())
            values.append(value)
    except ValueError as error:
        raise _UnreadableError(f" is not valid JSON: {error}") from None
    return values if len(values) > 1 else values[0]


def _json_records(tree: object, iterator: str, references: Sequence[str]) -> list[Record]:
    readers = [_json_reader(reference) for reference in references]
    return [tuple([read(item) for read in readers]) for item in _json_path(iterator)(tree)]


def _json_path(path: str) -> Callable[[Any], list[Any]]:
    library = _library("jsonpath_rfc9535")
    # RML mappings are older than RFC 9535, and write paths as Jayway's JsonPath takes them.
    rooted = re.sub(r"^@(?=$|[.\[])", "$", path)
    rooted = re.sub(r"(?<!\.)\.\[", "[", rooted if rooted.startswith("$") else f"$.{rooted}")
    rooted = re.sub(r"""('[^']*'|"[^"]*"|\[\?.*\])|\.([^.\[\]*']+)""", _in_brackets, rooted)
    try:
        query = library.compile(rooted)
    except library.JSONPathError as error:
        raise _UnreadableError(f": {path!r} is not a JSONPath ({error})") from None

    def find(value: object) -> list[Any]:
        try:
            return [node.value for node in query.finditer(value)]
        except library.JSONPathError as error:
            raise _UnreadableError(f": {path!r} fails ({error})") from None

    return find


def _in_brackets(found: re.Match[str]) -> str:
    """RFC 9535 takes only identifiers after a dot."""
    if found[1] or found[2].isidentifier():
        return found[0]
    return "." * found.string[: found.start()].endswith(".") + f"[{json.dumps(found[2])}]"


def _json_reader(reference: str) -> Callable[[Any], tuple[str, ...]]:
    keys = reference.split(".") if _PLAIN_PATH.fullmatch(reference) else []
    paths: list[Callable[[Any], list[Any]]] = []

    def read(item: Any) -> tuple[str, ...]:
        if isinstance(item, dict) and reference in item:
            item = item[reference]
        elif keys:
            for key in keys:
                item = item.get(key) if isinstance(item, dict) else None
        elif re.fullmatch(r"@\w+", reference):  # A key of JSON-LD, which this record lacks.
            return ()
        else:
            paths[:] = paths or [_json_path(reference)]
            item = paths[0](item)
        return (item,) if type(item) is str else tuple(_json_texts(item, reference))

    return read


def _json_texts(value: object, reference: str) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from _json_texts(item, reference)
    elif isinstance(value, dict):
        raise _UnreadableError(f": the reference {reference!r} gives an object, and no value")
    elif isinstance(value, _Decimal):
        yield value.text
    elif value is not None:
        yield str(value).lower() if isinstance(value, bool) else str(value)


def _xml_tree(text: str) -> tuple[Any, dict[str, str]]:
    """With the document's prefixes. The parser reads no external entity and bounds the others."""
    library, prefixes = _library("elementpath"), dict[str, str]()
    events: Any = ElementTree.iterparse(io.StringIO(text.lstrip()), ["start-ns"])
    try:
        for _, (prefix, namespace) in events:
            prefixes.setdefault(prefix, namespace)
    except ElementTree.ParseError as error:
        raise _UnreadableError(f" is not valid XML: {error}") from None
    return library.get_node_tree(ElementTree.ElementTree(events.root), prefixes), prefixes


def _xml_records(
    tree: tuple[Any, dict[str, str]], iterator: str, references: Sequence[str]
) -> list[Record]:
    library, (root, prefixes) = _library("elementpath"), tree
    try:
        parser = library.XPath2Parser(prefixes)
        items, *paths = (parser.parse(path) for path in (iterator, *references))

        def texts(path: Any, item: Any) -> tuple[str, ...]:
            found = path.select(library.XPathContext(root, item=item))
            return tuple(filter(None, map(path.string_value, found)))

        nodes = list(items.select(library.XPathContext(root)))
        return [tuple([texts(path, node) for path in paths]) for node in nodes]
    except library.ElementPathError as error:
        raise _UnreadableError(f": an XPath of the mapping fails: {error}") from None


_TREE_READERS: dict[str, tuple[Callable[[str], Any], Callable[..., list[Record]]]] = {
    "JSON": (_json_tree, _json_records),
    "XML": (_xml_tree, _xml_records),
}
