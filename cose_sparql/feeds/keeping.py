"""The files in which a capture or a publisher keeps what it needs for its next run."""

import gzip
import json
import zlib
from pathlib import Path
from typing import Any

from cose_sparql.formats.output import write_whole
from cose_sparql.model.errors import InputError

FORMAT = 1


def check_format(file: Path, stored: object, known: int) -> None:
    if stored != known:
        raise InputError(
            f"{file} has format {stored}, and this release reads {known}. Upgrade cose-sparql."
        )


def load(file: Path, advice: str) -> Any:
    """None if there is no such file. The checksum of gzip shows any damage."""
    try:
        stored = json.loads(gzip.decompress(file.read_bytes()))
        check_format(file, stored["format"], FORMAT)
        return stored["content"]
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError, EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{file} is damaged. {advice}") from None


def save(file: Path, content: object) -> None:
    text = json.dumps({"format": FORMAT, "content": content}, separators=(",", ":"))
    write_whole(file, gzip.compress(text.encode(), 1))
