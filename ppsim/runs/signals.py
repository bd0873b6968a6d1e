"""Giving SIGTERM, which a cluster sends at its time limit, the same care as Ctrl-C."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any


class Terminated(KeyboardInterrupt):
    """The process got SIGTERM."""


@contextlib.contextmanager
def sigterm_interrupts(then_die: bool) -> Iterator[None]:
    """Raise `Terminated` in the block. With `then_die`, the signal ends the process afterwards.

    A program that handles or ignores SIGTERM itself is left alone.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    on_ctrl_c, received = signal.getsignal(signal.SIGINT), False

    def interrupt(*_: Any) -> None:
        nonlocal received
        received = True
        # Whoever started this process may pass the signal on, while the last runs are being saved.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.SIG_IGN)
        raise Terminated

    signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if received:
            signal.signal(signal.SIGINT, on_ctrl_c or signal.SIG_DFL)
            if then_die:
                signal.raise_signal(signal.SIGTERM)
