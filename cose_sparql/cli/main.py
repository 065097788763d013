"""Run a command, and turn whatever stops it into a message and an exit code."""

import contextlib
import errno
import gc
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from typing import NoReturn

from cose_sparql.cli.choosing import command_name
from cose_sparql.cli.exits import BAD_INPUT, INTERRUPTED, NOT_MEASURED, PIPE_CLOSED, exit_code
from cose_sparql.model.errors import CoseError
from cose_sparql.model.masking import SHORT, mask
from cose_sparql.model.urls import secrets_in, without_secrets
from cose_sparql.model.wording import printable
from cose_sparql.progress import bars, explained, notices
from cose_sparql.scratch import remove_leftovers
from cose_sparql.signals import catch_signals, ignore_signals, run_interruptibly, was_signalled

_BAD_PATHS = errno.ENAMETOOLONG, errno.ELOOP, errno.ENOTDIR, errno.EISDIR, errno.EACCES


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        start = f"cose: {record.levelname.lower()}: " * (record.levelno >= logging.WARNING)
        _say(start + record.getMessage())


def _say(text: str) -> None:
    clear_bar = "\r\033[K" if sys.stderr.isatty() else ""
    with contextlib.suppress(OSError):
        print(clear_bar + printable(text), file=sys.stderr)


@contextlib.contextmanager
def _reporting(quiet: bool, explain: bool) -> Iterator[None]:
    handler, levels = _StandardError(), (notices.level, explained.level)
    notices.addHandler(handler)
    notices.setLevel(logging.WARNING if quiet else logging.INFO)
    explained.setLevel(logging.DEBUG if explain else logging.INFO)
    try:
        with bars(sys.stderr.isatty() and not (quiet or explain)):
            yield
    finally:
        notices.removeHandler(handler)
        notices.setLevel(levels[0])
        explained.setLevel(levels[1])


def _with_help_as_flag(arguments: Sequence[str]) -> Sequence[str]:
    return [*arguments[1:], "--help"] if not arguments or arguments[0] == "help" else arguments


def _run_command(arguments: Sequence[str]) -> int:
    try:
        name = command_name(words := _with_help_as_flag(arguments))
        from cose_sparql.cli.parsing import parse

        command, call = parse(name, words[len(name.split()) :])
    except SystemExit as stop:  # After --help or --version.
        sys.stdout.flush()
        return int(stop.code or 0) if arguments else BAD_INPUT
    with _reporting(call.get("quiet", False), call.get("explain", False)):
        try:
            stopped = 0 if call.repeats else INTERRUPTED
            return run_interruptibly(lambda: command.run(call), stopped) or 0
        except KeyboardInterrupt:
            if not call.repeats:
                raise
            notices.info("Stopped.")
            return 0


def main(arguments: Sequence[str]) -> int:
    try:
        return _run_command(arguments)
    except CoseError as error:
        _say(f"cose: error: {mask(str(error), _secrets_among(arguments))}")
        return exit_code(error)
    except BrokenPipeError:
        return PIPE_CLOSED
    except OSError as error:
        _say(f"cose: error: {_about_system_error(error)}")
        return BAD_INPUT if error.errno in _BAD_PATHS else NOT_MEASURED
    except MemoryError:
        _say("cose: error: The machine's memory ran out. For files, try --memory or --slices.")
        return NOT_MEASURED
    except KeyboardInterrupt:
        _say("cose: interrupted.")
        return INTERRUPTED
    except Exception as error:
        if os.environ.get("COSE_DEBUG"):
            raise
        _say(f"cose: internal error ({type(error).__name__}). COSE_DEBUG=1 shows where.")
        return NOT_MEASURED


def _secrets_among(arguments: Sequence[str]) -> Iterator[str]:
    """An error quotes a wrong value, and that may be a server's address in the wrong place."""
    for argument in arguments:
        word = argument.partition("=")[2] if argument.startswith("--") else argument
        if "/" in word and ("?" in word or "@" in word):
            with contextlib.suppress(ValueError):
                found = secrets_in(word if "://" in word else f"//{word}")
                yield from (secret for secret in found if len(secret) > SHORT)


def _about_system_error(error: OSError) -> str:
    if error.errno in _BAD_PATHS and error.filename:
        return f"Cannot use {without_secrets(str(error.filename))}: {error.strerror}."
    return f"Cannot write the result: {error.strerror or error}."


def _open_standard_streams() -> None:
    """Make every failure to write the result an error, and let no other stream stop the run."""
    for descriptor, mode in enumerate((os.O_RDONLY, os.O_RDONLY, os.O_WRONLY)):
        try:
            os.fstat(descriptor)
        except OSError:  # Closed. The next file that the run opens would take its place.
            os.open(os.devnull, mode)
    sys.stdin = sys.stdin or open(0, closefd=False)  # noqa: SIM115
    sys.stderr = sys.stderr or open(2, "w", errors="replace", closefd=False)  # noqa: SIM115
    # Under PYTHONUNBUFFERED it has no buffer, and only a buffer goes on after a short write.
    sys.stdout = open(1, "w", errors="backslashreplace", closefd=False)  # noqa: SIM115


def run() -> NoReturn:
    _open_standard_streams()
    catch_signals(INTERRUPTED)
    with contextlib.suppress(OSError):
        tempfile.gettempdir()  # Its first call writes a trial file, which a signal could strand.
    # Counts are many small objects and no cycles, and looking for those is slow.
    gc.set_threshold(200_000, 50, 100)
    code = main(sys.argv[1:])
    ignore_signals()
    remove_leftovers()
    with contextlib.suppress(OSError):
        sys.stderr.flush()
    is_busy = any(not thread.daemon for thread in threading.enumerate()[1:])
    if is_busy or was_signalled() or code in (NOT_MEASURED, PIPE_CLOSED):
        # Python would wait for the threads whose queries are still under way, and would try
        # again to write what standard output did not take.
        os._exit(code)
    gc.freeze()  # Or Python searches them once more as it ends.
    sys.exit(code)
