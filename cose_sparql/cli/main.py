"""Run a command, and turn whatever stops it into a message and an exit code."""

import contextlib
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import NoReturn

from cose_sparql.cli.choosing import command_name
from cose_sparql.cli.exits import BAD_INPUT, INTERRUPTED, NOT_MEASURED, PIPE_CLOSED, exit_code
from cose_sparql.model.errors import CoseError
from cose_sparql.model.wording import printable
from cose_sparql.progress import bars, explained, notices
from cose_sparql.repeating import is_interruption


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


def main(arguments: Sequence[str]) -> int:
    try:
        name = command_name(words := _with_help_as_flag(arguments))
        from cose_sparql.cli.parsing import parse

        command, call = parse(name, words[len(name.split()) :])
        with _reporting(call.get("quiet", False), call.get("explain", False)):
            return command.run(call) or 0
    except SystemExit as stop:  # After --help or --version.
        return int(stop.code or 0) if arguments else BAD_INPUT
    except CoseError as error:
        _say(f"cose: error: {error}")
        return exit_code(error)
    except BrokenPipeError:
        return PIPE_CLOSED
    except OSError as error:
        _say(f"cose: error: Cannot write the result: {error.strerror or error}.")
        return NOT_MEASURED
    except (KeyboardInterrupt, Exception) as error:
        if is_interruption(error):
            _say("cose: interrupted.")
            return INTERRUPTED
        if os.environ.get("COSE_DEBUG"):
            raise
        _say(f"cose: internal error ({type(error).__name__}). COSE_DEBUG=1 shows where.")
        return NOT_MEASURED


def run() -> NoReturn:
    # A scheduler's request to stop removes scratch files just as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Counts are many small objects and no cycles, and looking for those is slow.
    gc.set_threshold(200_000, 50, 100)
    code = main(sys.argv[1:])
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    is_busy = any(not thread.daemon for thread in threading.enumerate()[1:])
    if is_busy or code in (NOT_MEASURED, INTERRUPTED, PIPE_CLOSED):
        os._exit(code)  # Python would wait for the threads whose queries are still under way.
    gc.freeze()  # Or Python searches them once more as it ends.
    sys.exit(code)
