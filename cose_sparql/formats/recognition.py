"""Tell what a file holds from its name and its first bytes."""

import re
from collections.abc import Callable, Collection, Iterator
from pathlib import PurePath

from cose_sparql.formats.compression import codec_of, decompressed, in_blocks
from cose_sparql.formats.reading import MAX_ARCHIVE_DEPTH
from cose_sparql.formats.text import evident_encoding
from cose_sparql.model.errors import InputError
from cose_sparql.model.terms import RDF

Blocks = Callable[[], Iterator[bytes]]
"""Gives a file's bytes from the start, each time it is called."""

COMPRESSED = {".gz", ".gzip", ".bz", ".bz2", ".bzip2", ".xz", ".lzma", ".zst", ".zstd"}
ARCHIVES = {".zip", ".tar", ".tgz", ".tbz", ".tbz2", ".txz", ".tzst"}
PATCH_EXTENSIONS = (".rdfp", ".patch", ".rdf-patch")
DELTA_PATCH = re.compile(r"patch-([0-9]{4,})")
"""A name in the file store of an RDF Delta server."""

# What follows the last dot of `dump-2024.01` or `part.001` is no extension.
_AMBIGUOUS = re.compile(r"|\.(?:xml|json|txt|dat|data|dump|out|rss|skos|xrdf|[0-9][\w\-]*)")
_TURTLE_START = re.compile(
    r"""(?:\s++|\#[^\r\n]*+)*+
    (?: (?i:@?prefix)\s+[^\s:]*:\s*< | (?i:@?base)\s*< | (?i:@?version)\s*"1\.
      | (?:<<\s*)* (?:<[^<>\s:]*:[^<>\s]*>|_:\S+\s) \s* (?:<[^<>\s:]*:[^<>\s]*>|a\s|\{) )""",
    re.VERBOSE,
)
_JSON_LD_START = re.compile(r'(?s)\s*[\[{].*?"@(?:context|graph|id)"\s*:')
_XML_START = re.compile(rf"(?s)\s*<(?!!DOCTYPE\s+(?:html|svg)).*?{re.escape(RDF)}")
_NOT_RDF_XML = re.compile(r"<(?:html|svg|xsl:\w+|sparql)[\s>]")
_SNIFFED_BYTES = 2**16

_VARINT = rb"[\x80-\xff]{0,4}[\x00-\x7f]"
_UNPACK = "Unpack it first"
_UNREADABLE = {
    ".hdt": ("HDT", rb"\$HDT", "Convert it to N-Triples first, with hdt2rdf"),
    # A frame, whose first row holds the stream's options.
    ".jelly": (
        "Jelly",
        rb"(?s)(?:%s)?\x0a%s\x0a%s(?:\x0a.{1,200}?)?\x10[\x01-\x03]" % (_VARINT, _VARINT, _VARINT),
        "Convert it to N-Quads first, with `jelly-cli rdf from-jelly`",
    ),
    ".7z": ("a 7z archive", rb"7z\xbc\xaf\x27\x1c", _UNPACK),
    ".rar": ("a RAR archive", rb"Rar!\x1a\x07", _UNPACK),
    ".lz4": ("compressed with LZ4", rb"\x04\x22\x4d\x18", _UNPACK),
    ".lz": ("compressed with lzip", rb"LZIP\x01", _UNPACK),
    ".z": ("compressed with compress", rb"\x1f\x9d", _UNPACK),
}


def extension_of(name: str) -> str:
    """The extension that tells a file's syntax: `.nt` for `dump.NT.gz`."""
    suffixes = [suffix.lower() for suffix in PurePath(name).suffixes]
    return next((suffix for suffix in reversed(suffixes) if suffix not in COMPRESSED), "")


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar" and b"\0" in head[:257]


def is_wanted(name: str, extensions: Collection[str], content: Blocks) -> bool:
    """Whether to read a file of a directory or an archive. An ambiguous name goes by content."""
    extension = extension_of(name)
    if extension in extensions or extension in ARCHIVES:
        return True
    if not extension and DELTA_PATCH.fullmatch(PurePath(name).name.partition(".")[0]):
        return PATCH_EXTENSIONS[0] in extensions
    if ".nt" not in extensions or not _AMBIGUOUS.fullmatch(extension):
        return False
    head = _unpacked_head(content(), name)
    return is_zip(head) or is_tar(head) or _starts_like_rdf(head)


def _unpacked_head(blocks: Iterator[bytes], name: str, depth: int = 0) -> bytes:
    head = next(blocks, b"")
    codec = codec_of(head)
    if codec is None or depth > MAX_ARCHIVE_DEPTH:
        return head

    def again() -> Iterator[bytes]:
        yield head
        yield from blocks

    pieces = (piece for piece, _ in decompressed(again(), codec, name))
    return _unpacked_head(in_blocks(pieces), name, depth + 1)


def _starts_like_rdf(head: bytes) -> bool:
    text = head[:_SNIFFED_BYTES].decode(evident_encoding(head) or "utf-8", errors="ignore")
    if _TURTLE_START.match(text) or _JSON_LD_START.match(text):
        return True
    is_xml = _XML_START.match(text)
    return bool(is_xml and not _NOT_RDF_XML.search(is_xml[0]))


def refuse_unreadable(name: str, head: bytes) -> None:
    """Name a format that is known and not read, and say what to do."""
    for extension, (_, magic, _) in _UNREADABLE.items():
        if re.match(magic, head):
            raise InputError(_advice(name, extension))


def advice_by_name(name: str) -> str:
    """The same advice for a file that is passed over, or nothing."""
    extension = extension_of(name)
    return _advice(name, extension) if extension in _UNREADABLE else ""


def _advice(name: str, extension: str) -> str:
    kind, _, remedy = _UNREADABLE[extension]
    return f"{name} is {kind}, which is not read. {remedy}."
