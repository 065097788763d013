"""The notes of a state graph.

Each edition of a note is written in pieces under an IRI of its own. One last triple, its digest,
seals it, and readers take the latest sealed edition.
"""

import base64
import contextlib
import hashlib
import uuid
from typing import NamedTuple

from cose_sparql.model.errors import CoseError
from cose_sparql.model.terms import text_of
from cose_sparql.sparql.answers import number_in
from cose_sparql.sparql.client import Client
from cose_sparql.sparql.splitting import Question, all_rows, send_in_batches

_PIECE_CHARACTERS = 4000
_PIECES_PER_UPDATE = 50


class _Edition(NamedTuple):
    number: int
    iri: str
    name: str
    digest: str | None


class GraphNotes:
    """Content that does not match its digest raises ValueError."""

    def __init__(self, client: Client, graph: str) -> None:
        self._client = client
        self._graph = graph
        self._editions: list[_Edition] | None = None

    def _listed(self, afresh: bool = False) -> list[_Edition]:
        if self._editions is None or afresh:
            self._editions = sorted(
                _Edition(
                    number_in(row["number"]),
                    text_of(row["note"]),
                    text_of(row["name"]),
                    text_of(row["digest"]) if "digest" in row else None,
                )
                for row in all_rows(self._client, Question("state/notes", {"state": self._graph}))
            )
        return self._editions

    def _latest(self, name: str, afresh: bool = False) -> _Edition | None:
        sealed = [one for one in self._listed(afresh) if one.name == name and one.digest]
        return sealed[-1] if sealed else None

    def names(self) -> list[str]:
        return sorted({edition.name for edition in self._listed() if edition.digest})

    def read(self, name: str) -> bytes | None:
        try:
            return self._read_latest(name)
        except ValueError:  # Another run may have replaced it just now.
            return self._read_latest(name, afresh=True)

    def _read_latest(self, name: str, afresh: bool = False) -> bytes | None:
        edition = self._latest(name, afresh)
        return None if edition is None else self._content(edition.iri, edition.digest)

    def _content(self, note: str, digest: str | None) -> bytes:
        question = Question("state/note_pieces", {"state": self._graph, "own": note})
        pieces = sorted(text_of(row["piece"]) for row in all_rows(self._client, question))
        content = base64.b64decode("".join(piece.partition(" ")[2] for piece in pieces))
        if hashlib.sha256(content).hexdigest() != digest:
            raise ValueError(note)
        return content

    def write(self, name: str, content: bytes) -> bool:
        """False if another run has replaced the note since this one first looked."""
        known = self._latest(name)
        own, number = f"urn:cose:note:{uuid.uuid4().hex}", known.number + 1 if known else 1
        context = {"state": self._graph, "own": own, "name": name, "number": number}
        text, digest = base64.b64encode(content).decode(), hashlib.sha256(content).hexdigest()
        starts = range(0, len(text), _PIECE_CHARACTERS)
        pieces = [f"{n:06} {text[at : at + _PIECE_CHARACTERS]}" for n, at in enumerate(starts)]
        send_in_batches(self._client, "state/write_note", pieces, _PIECES_PER_UPDATE, context)
        self._content(own, digest)
        if self._latest(name, afresh=True) != known:
            return False
        self._client.update("state/seal_note", digest=digest, **context)
        if (latest := self._latest(name, afresh=True)) == known:
            raise ValueError(own)
        # What is left behind is never read, and the next edition clears it.
        with contextlib.suppress(CoseError):
            for edition in self._listed():
                if edition.name == name and edition.number < number:
                    self._client.update(
                        "state/forget", state=self._graph, own=edition.iri, only=None
                    )
        return latest is not None and latest.iri == own
