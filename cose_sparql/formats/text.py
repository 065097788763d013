"""From bytes in any Unicode form to clean UTF-8. Every reader of users' files starts here."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from cose_sparql.formats.reading import MAX_LINE_BYTES
from cose_sparql.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?\sencoding\s*=\s*["']([\w.\-]+)["']""")


def evident_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Every syntax starts with ASCII, so the zero bytes give wide encodings away.
    zeros = "".join("x" if byte else "0" for byte in head[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}.get(
        zeros
    )


def _declared_encoding(head: bytes, name: str) -> str | None:
    declared = _XML_ENCODING.match(head)
    if not declared:
        return None
    try:
        encoding = codecs.lookup(declared[1].decode()).name
        # The declaration was readable as ASCII, so one that claims UTF-16 is left from a copy.
        return encoding if "<?".encode(encoding) == b"<?" else None
    except LookupError:
        raise InputError(f"{name} declares the unknown encoding {declared[1].decode()}.") from None


def as_utf8(blocks: Iterable[bytes], name: str, encoding: str | None) -> Iterator[bytes]:
    """The text in UTF-8, without a byte-order mark. A mark in the file outranks `encoding`."""
    rest = iter(blocks)
    head = next(rest, b"")
    used = evident_encoding(head) or encoding or _declared_encoding(head, name) or "utf-8"
    decoder = codecs.getincrementaldecoder(used)()
    lines = 0
    for block in chain([head], rest, [b""]):
        if used == "utf-8" and block.isascii() and not decoder.getstate()[0]:
            text = block
        else:
            try:
                held = decoder.getstate()[0]
                decoded = decoder.decode(block, final=not block)
                is_as_read = used == "utf-8" and not (held or decoder.getstate()[0])
                text = block if is_as_read else decoded.encode()
            except UnicodeDecodeError as error:
                line = lines + error.object.count(b"\n", 0, error.start) + 1
                raise InputError(f"{name}, line {line}: {_misfit(error, used)}") from error
        lines += text.count(b"\n")
        if text:
            yield text


def _misfit(error: UnicodeDecodeError, used: str) -> str:
    if error.reason in ("unexpected end of data", "truncated data") and len(error.object) < 4:
        return "the file ends in the middle of a character. Is it cut off?"
    problem = f"the text is not valid {used.upper().removesuffix('-SIG')}."
    if used != "utf-8":
        return problem
    guess = _guess_encoding(error.object[max(0, error.start - 2000) : error.start + 50_000])
    if guess is None:
        return f"{problem} If it is text in another encoding, name that with --encoding."
    return f"{problem} It looks like {guess}; if it is, pass --encoding {guess.split()[0]}."


def _guess_encoding(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    # Accents that stand singly among ASCII letters are Western far more often than not, and
    # statistics cannot tell the Latin code pages apart on a few words.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if b"\0" not in sample and sum(map(len, runs)) < 2 * len(runs):
        return "windows-1252 (Latin-1)"
    best = from_bytes(sample).best()
    return best.encoding.replace("_", "-") if best else None


def with_plain_newlines(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """CRLF and CR become LF. Only for syntaxes in which no line break is part of a value."""
    after_return = False
    for block in blocks:
        plain = block.removeprefix(b"\n") if after_return else block
        after_return = block.endswith(b"\r")
        yield plain.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in plain else plain


def whole_lines(blocks: Iterable[bytes], name: str) -> Iterator[tuple[int, bytes]]:
    """Runs of complete lines, each with the number of its first line."""
    line, unfinished = 1, b""
    for block in with_plain_newlines(blocks):
        end = block.rfind(b"\n") + 1
        if len(unfinished) + (block.find(b"\n") if end else len(block)) > MAX_LINE_BYTES:
            raise InputError(f"{name}, line {line}: longer than {MAX_LINE_BYTES // 2**20} MiB.")
        if end:
            yield line, unfinished + block[:end]
            line += block.count(b"\n")
            unfinished = b""
        unfinished += block[end:]
    if unfinished:
        yield line, unfinished + b"\n"
