"""The errors that reach a caller."""


class CoseError(Exception):
    """A run ended without a result. The stored state is as it was."""


class InputError(CoseError):
    """The call or its input is wrong, so the same call would fail again."""


class MeasurementError(CoseError):
    """The server or the disk failed, so the same call may work later."""


class TooLargeError(MeasurementError):
    """A query was cut off or too slow, and smaller ones might pass."""
