"""Ends a command within seconds of Ctrl-C or SIGTERM, even in the middle of a long call of GDAL or GEOS.

Python runs a signal's handler only once the main thread is back from such a call. But it writes the signal's
number to a socket at once, and there another thread waits.
"""

import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress

from parcelrisk.cli.terminal import say
from parcelrisk.parallel.last_steps import take_last_steps

INTERRUPTED = 130
# How long the main thread has to notice, and then to clear up.
_NOTICE_S, _CLEAR_UP_S = 1.5, 4
# A full pipe might hold these up for ever.
_LAST_STEPS_S = 3
_noticed = threading.Event()


def stop_on_signals() -> None:
    """Makes SIGTERM act as Ctrl-C does, so that a run clears up after itself, and holds both to a time."""
    signal.signal(signal.SIGTERM, _interrupt)
    # A shell's background job is meant to ignore Ctrl-C.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    # Windows takes a socket for this, and no pipe. Where sockets are forbidden, a stop only takes longer.
    with suppress(OSError):
        heard, told = socket.socketpair()
        told.setblocking(False)
        signal.set_wakeup_fd(told.detach(), warn_on_full_buffer=False)
        threading.Thread(target=_watch, args=(heard,), name="stopping", daemon=True).start()


def say_stopped() -> None:
    """The last line of a command that was stopped."""
    say("Stopped.", err=True)


def _interrupt(*_: object) -> None:
    _noticed.set()
    raise KeyboardInterrupt


def _watch(heard: socket.socket) -> None:
    if hasattr(signal, "pthread_sigmask"):
        # While the main thread puts off Ctrl-C, this one must not take it instead.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    while heard.recv(1)[0] not in (signal.SIGINT, signal.SIGTERM):
        pass
    if _noticed.wait(_NOTICE_S):
        # It may yet wait for another thread, or for a worker, that is in a long call.
        time.sleep(_CLEAR_UP_S)
    try:
        clearing = threading.Thread(target=take_last_steps, daemon=True)
        clearing.start()
        clearing.join(_LAST_STEPS_S)
        # Last of all, or Dask would start others. Workers follow their parent too, but not from every call.
        if multiprocessing := sys.modules.get("multiprocessing"):
            for worker in multiprocessing.active_children():
                worker.kill()
    finally:
        os._exit(INTERRUPTED)
