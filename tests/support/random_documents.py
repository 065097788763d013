"""Seeded documents in every syntax, encoding and packing, with sizes around the readers' bounds."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile
from functools import partial

import pyoxigraph as ox

from cose_sparql.formats.reading import MAX_LINE_BYTES
from cose_sparql.formats.zstandard import zstd

XSD = "http://www.w3.org/2001/XMLSchema#"
EXTENSIONS = ("nt", "nt", "nq", "ttl", "trig", "rdf", "jsonld")
PIECES = ["a", " ", "é", "😀", '"', "\\", "\n", "\t", "#", "<<", ">", " .", "]]>", "&", "_:", "{[("]
CONTROLS = ["\0", "\1", "\r", "\x7f", "\ufeff", "\u2028", "\\u003E"]
BOUNDS = (2**15, 2**16, 2**17, 100_000, 2**20, 2**21)
"""Of a short line, the bulk path, a block, and the database's buffer."""
LARGE_BOUNDS = (4 * 2**20, 8 * 2**20, MAX_LINE_BYTES - 2000)


def random_node(chance):
    number = chance.randrange(30)
    if chance.random() < 0.2:
        return ox.BlankNode(chance.choice(["b", "b.x", "é", "b-"]) + str(number))
    return ox.NamedNode(chance.choice(["urn:n", "http://e.org/", "http://e.org/é#"]) + str(number))


def random_value(chance, extension):
    if chance.random() < 0.35:
        return random_node(chance)
    if extension not in ("rdf", "jsonld") and chance.random() < 0.05:
        return ox.Triple(
            random_node(chance), ox.NamedNode("urn:p"), random_value(chance, extension)
        )
    pieces = PIECES if extension == "rdf" or chance.random() < 0.9 else PIECES + CONTROLS
    text = "".join(chance.choices(pieces, k=chance.randrange(6)))
    kind = chance.choice([{}, {}, {"language": "en-gb"}, {"datatype": ox.NamedNode(XSD + "int")}])
    return ox.Literal(text, **kind)


def random_quads(chance, extension, count, long_sizes):
    """`long_sizes` are those of further literals, in bytes as written."""
    graphs = [ox.DefaultGraph()]
    if extension in ("nq", "trig", "jsonld"):
        graphs += [ox.NamedNode("urn:g"), ox.BlankNode("g")]
    values = [random_value(chance, extension) for _ in range(count)]
    for size in long_sizes:
        # Random digits keep a packed file below the limit on decompression.
        word = chance.randbytes(size // 200 + 1).hex()
        text = (chance.choice([word + " ", word + "é"]).encode() * 101)[:size]
        values.insert(chance.randint(0, len(values)), ox.Literal(text.decode(errors="ignore")))
    predicates = [ox.NamedNode(f"http://e.org/p{number}") for number in range(4)]
    return [
        ox.Quad(random_node(chance), chance.choice(predicates), value, chance.choice(graphs))
        for value in values
    ]


def text_of(chance, quads, extension):
    """A valid document, as pyoxigraph writes it and a person then edits it."""
    syntax = ox.RdfFormat.from_extension(extension)
    prefixes = chance.choice([None, {"e": "http://e.org/"}])
    text = ox.serialize(quads, format=syntax, prefixes=prefixes).decode()
    if extension in ("nt", "nq"):
        return _edited_lines(chance, text)
    if extension == "rdf":
        text = text.partition("\n")[2]
        if chance.random() < 0.5:
            entity = '<!DOCTYPE rdf:RDF [<!ENTITY n "urn:n">]>\n'
            text = entity + text.replace('"urn:n', '"&n;')
    elif extension == "jsonld" and chance.random() < 0.5:
        unmapped = {"@id": "urn:n0", "note": {"@id": "urn:hidden", "urn:p": 1}}
        text = json.dumps([unmapped, json.loads(text)], ensure_ascii=False)
    elif extension != "jsonld":
        text += chance.choice(["", "[ <urn:p> (1 2.0 'x') ] <urn:p> '''a\n]''' . # ["])
    return text


def _edited_lines(chance, text):
    share, ending = chance.choice([0, 0, 0.01, 0.5]), chance.choice(["\n", "\n", "\r\n", "\r"])
    edits = [
        lambda line: line.replace(" ", "\t", 1),
        lambda line: f"  {line} # <urn:a> <urn:b> <urn:c> .",
        lambda line: f"# \1{ending}{ending} {ending}{line}",
        lambda line: line.replace("urn:n", "urn:\\u006E", 1).replace('"@en-gb', '"@EN-gb'),
        lambda line: line + ending + line,
    ]
    lines = [
        chance.choice(edits)(line) if chance.random() < share else line
        for line in text.split("\n")[:-1]
    ]
    return ending.join(lines) + chance.choice([ending, ""])


def _zipped(name, content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def _tarred(name, content):
    buffer, entry = io.BytesIO(), tarfile.TarInfo(name)
    entry.size = len(content)
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


ARCHIVERS = {"zip": _zipped, "tar": _tarred}
COMPRESSORS = {
    "gz": partial(gzip.compress, compresslevel=1),
    "zst": zstd.compress,
    "xz": partial(lzma.compress, preset=0),
    "bz2": partial(bz2.compress, compresslevel=1),
}


def packed(chance, name, text):
    """The name and the bytes of a file that holds the text."""
    content = text.encode(chance.choice(["utf-8"] * 6 + ["utf-8-sig", "utf-16"]))
    for _ in range(chance.choice([0, 0, 1, 1, 2])):
        quick = ["gz", "zst"] if len(content) > 2**20 else COMPRESSORS
        kind = chance.choice([*ARCHIVERS, *quick])
        if kind in ARCHIVERS:
            content = ARCHIVERS[kind](name, content)
        else:
            cut = chance.choice([len(content), chance.randint(0, len(content))])
            content = COMPRESSORS[kind](content[:cut]) + COMPRESSORS[kind](content[cut:])
        name += f".{kind}"
    return name, content
