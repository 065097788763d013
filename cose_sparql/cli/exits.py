"""The exit codes."""

from cose_sparql.model.errors import CoseError, InputError

FINDINGS = 1
BAD_INPUT = 2
NOT_MEASURED = 3
INTERRUPTED = 130
PIPE_CLOSED = 141


def exit_code(error: CoseError) -> int:
    return BAD_INPUT if isinstance(error, InputError) else NOT_MEASURED
