"""How far one file may grow while it is read, over all the documents that it holds."""

from collections.abc import Callable

from cose_sparql.formats.compression import STEP_BYTES
from cose_sparql.formats.reading import (
    EXPANSION_GRACE_BYTES,
    MAX_ABBREVIATION,
    MAX_EXPANSION,
    USUAL_TRIPLE_BYTES,
)
from cose_sparql.model.errors import InputError

_SUSPECT_EXPANSION = 150
_SUSPECT_BYTES = 4 * 2**20


class Allowance:
    def __init__(self, name: str, size: int, unpack_on_trial: Callable[[], None] | None) -> None:
        """`unpack_on_trial` goes through the file without parsing it, and raises past the limit."""
        self._name = name
        self._size = size
        self._unpack_on_trial = unpack_on_trial
        self._unpacked = 0
        self._spare = EXPANSION_GRACE_BYTES

    def unpack(self, size: int, from_one_step: int = 0) -> None:
        """Count bytes that a decompressor gave.

        Parsing is far slower than unpacking. So at the first sign that the limit may be passed,
        the whole file is tried, and the refusal comes before the work.
        """
        self._unpacked += size
        if self._unpacked > max(EXPANSION_GRACE_BYTES, MAX_EXPANSION * self._size):
            raise InputError(
                f"{self._name} unpacks to more than {MAX_EXPANSION} times its size. "
                "If that is right, unpack it first."
            )
        is_suspect = (
            self._unpacked > max(_SUSPECT_BYTES, _SUSPECT_EXPANSION * self._size)
            or from_one_step > _SUSPECT_EXPANSION * STEP_BYTES
        )
        if is_suspect and self._unpack_on_trial:
            trial, self._unpack_on_trial = self._unpack_on_trial, None
            trial()

    def read_text(self, size: int) -> None:
        """Count bytes of a syntax that abbreviates."""
        self._spare += MAX_ABBREVIATION * size

    def spell_out(self, size: int, triples: int) -> None:
        """Count the bytes that triples of such a syntax take in full."""
        self.foresee(size, triples)
        self._spare -= max(0, size - USUAL_TRIPLE_BYTES * triples)

    def foresee(self, size: int, triples: int) -> None:
        if size - USUAL_TRIPLE_BYTES * triples > self._spare:
            raise InputError(
                f"{self._name} repeats very long terms: written in full, its triples take more "
                f"than {MAX_ABBREVIATION} times its text. If that is right, convert it to "
                "N-Quads first."
            )
