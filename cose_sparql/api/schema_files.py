"""Read a file of shapes: SHACL in any RDF syntax, ShExC, ShExJ, or this tool's JSON."""

import re
from contextlib import ExitStack
from functools import partial
from typing import Any

from cose_sparql.api.arguments import PathLike, as_paths
from cose_sparql.formats.documents import Document
from cose_sparql.formats.finding import find_files
from cose_sparql.formats.json_reading import read_with_lines
from cose_sparql.formats.reading import Reading
from cose_sparql.formats.shacl_reading import IllFormedError, read_shacl, with_its_line
from cose_sparql.formats.shapes_json import read_json
from cose_sparql.formats.shex_reading import read_shex
from cose_sparql.formats.syntaxes import BY_EXTENSION
from cose_sparql.formats.text import as_utf8
from cose_sparql.model.errors import InputError
from cose_sparql.model.shapes import ShapeSet
from cose_sparql.model.urls import is_url

_SHEXC = (".shex", ".shexc")
_SHEXJ = ".shexj"
_EXTENSIONS = (*BY_EXTENSION, *_SHEXC, _SHEXJ)
_LARGEST_BYTES = 2**30
# Turtle has braces only in strings and comments.
_HAS_BRACES = re.compile(r"""(?:[^{"'#<@]++|<[^<>\s]*+>|#[^\r\n]*+|@(?!prefix|base))*+\{""")


def read_schema(file: PathLike, reading: Reading) -> ShapeSet:
    """The files of SHACL in a directory or an archive are one schema."""
    from cose_sparql.sources.files.database import open_database
    from cose_sparql.sources.files.loader import Loader, each_document
    from cose_sparql.sources.files.quads import as_quads

    [path] = as_paths(file)
    if is_url(path):
        raise InputError("Shapes are read from files, not from a URL. Download them first.")
    schemas: list[ShapeSet] = []
    texts: dict[str, str] = {}
    with ExitStack() as stack:
        loader = None
        for document in each_document(find_files([path], _EXTENSIONS), _EXTENSIONS):
            text = _text(document, reading)
            if (found := _not_rdf(text, document, reading)) is not None:
                schemas.append(found)
                continue
            if loader is None:
                db = stack.enter_context(open_database(reading.memory))
                loader = Loader(db, reading)
            texts[document.name] = text
            loader.load(document, len(texts))
        if len(schemas) + bool(loader) != 1:
            raise InputError(f"{path} holds several schemas. Name each file by itself.")
        if loader is None:
            return schemas[0]
        quads = as_quads(db, loader.table(), len(texts))
        triples = db.rows(f"SELECT DISTINCT s, p, o FROM {quads.select()}")
    try:
        return read_shacl(triples, path)
    except IllFormedError as error:
        raise with_its_line(error, texts) from error


def _text(document: Document, reading: Reading) -> str:
    content = bytearray()
    for block in as_utf8(document.blocks(), document.name, reading.encoding):
        content += block
        if len(content) > _LARGEST_BYTES:
            raise InputError(f"{document.name} is larger than 1 GiB, so it is no file of shapes.")
    return content.decode()


def _not_rdf(text: str, document: Document, reading: Reading) -> ShapeSet | None:
    name, extension = document.name, document.extension
    if extension in BY_EXTENSION:
        return None
    text = re.sub(r"\r(?!\n)", "\n", text)
    if extension in (".json", _SHEXJ) or re.match(r'\s*(\[\s*)?\{\s*"', text):
        return read_with_lines(text, name, partial(_from_json, name=name))
    if extension in _SHEXC or _HAS_BRACES.match(text):
        from cose_sparql.formats.shexc_parsing import parse_shexc

        try:
            return read_shex(parse_shexc(text, name, reading.base), name)
        except ValueError as error:
            raise InputError(f"{name}: {error}.") from error
        except RecursionError:
            raise InputError(f"{name}: the schema is nested too deeply.") from None
    return None


def _from_json(document: Any, name: str) -> ShapeSet | None:
    """None for what may be JSON-LD."""
    if isinstance(document, dict) and document.get("type") == "Schema":
        return read_shex(document, name)
    return read_json(document) if "shapes" in document else None
