"""Turn Ctrl-C, SIGTERM and SIGHUP into a KeyboardInterrupt that lets the cleaning up finish.

Python runs a handler only between two steps of the main thread. Its exception can be lost in a
finaliser, or be replaced by a library's own error. So the signal is also remembered, and a thread
repeats it until the run has ended or the grace period is over.
"""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import TypeVar

from cose_sparql.scratch import remove_leftovers

T = TypeVar("T")

GRACE_SECONDS = 5.0
"""For cleaning up. Docker kills a process 10 seconds after it has asked it to stop."""
_RETRY_SECONDS = 0.05
_STOPS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_UNINTERRUPTED = "__exit__", "__del__", "_find_and_load"
"""The end of a `with` block, a finaliser, and an import, in which a compiled library may abort."""

_interrupters: list[Callable[[], object]] = []
_interrupters_lock = threading.RLock()


class _Stop:
    is_asked_for = False
    exit_code = 0
    """For a run that outlasts the grace period."""


def catch_signals(exit_code: int) -> None:
    """From now on a signal is remembered. It interrupts only a job in `run_interruptibly`."""
    _Stop.exit_code = exit_code
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)
    for number in _STOPS:
        if signal.getsignal(number) != signal.SIG_IGN:  # As SIGHUP is under nohup.
            signal.signal(number, _handle)
    threading.Thread(target=_insist, args=[reader], daemon=True).start()


def ignore_signals() -> None:
    """For the last moments, when Python would put the deadly default handlers back."""
    for number in _STOPS:
        signal.signal(number, signal.SIG_IGN)


def run_interruptibly(job: Callable[[], T], exit_code: int) -> T:
    """After a signal this raises KeyboardInterrupt, whatever the job raises or returns."""
    _Stop.exit_code = exit_code
    try:
        stop_if_signalled()
        return job()
    finally:
        stop_if_signalled()


def was_signalled() -> bool:
    return _Stop.is_asked_for


def stop_if_signalled() -> None:
    if was_signalled():
        raise KeyboardInterrupt


@contextmanager
def on_signal(interrupt: Callable[[], object]) -> Iterator[None]:
    """For work outside Python: after a signal, another thread calls `interrupt` again and again."""
    _interrupters.append(interrupt)
    try:
        yield
    finally:
        with _interrupters_lock:
            _interrupters.remove(interrupt)


def _handle(_number: int, frame: FrameType | None) -> None:
    is_unwinding = _Stop.is_asked_for and sys.exception() is not None
    _Stop.is_asked_for = True
    if _is_at_work(frame) and not is_unwinding:
        raise KeyboardInterrupt


def _is_at_work(frame: FrameType | None) -> bool:
    """Whether this is inside the job, at a place where an exception does no harm."""
    while frame and frame.f_code.co_name not in _UNINTERRUPTED:
        if frame.f_code is run_interruptibly.__code__:
            return True
        frame = frame.f_back
    return False


def _insist(wakeups: socket.socket) -> None:
    """Wait for a signal, and then see to it that the process ends."""
    while (number := wakeups.recv(1)[0]) not in _STOPS:
        pass
    deadline = time.monotonic() + GRACE_SECONDS
    while time.monotonic() < deadline:
        with _interrupters_lock:
            for interrupt in _interrupters:
                with suppress(Exception):  # What it would interrupt has ended.
                    interrupt()
        time.sleep(_RETRY_SECONDS)
        if sys.platform == "win32":
            signal.raise_signal(number)
        else:
            signal.pthread_kill(threading.main_thread().ident or 0, number)
    remove_leftovers()
    os._exit(_Stop.exit_code)
