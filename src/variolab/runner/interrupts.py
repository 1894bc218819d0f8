"""How a run stops when it is told to."""

import signal
import sys
import threading
from typing import Any


def stop_quietly() -> None:
    """Make Ctrl-C print no traceback, and make a closed terminal free the lock as Ctrl-C does."""
    usual = sys.excepthook
    sys.excepthook = lambda kind, *rest: None if kind is KeyboardInterrupt else usual(kind, *rest)
    hang_up = getattr(signal, "SIGHUP", None)  # which Windows lacks
    main = threading.current_thread() is threading.main_thread()
    if hang_up and main and signal.getsignal(hang_up) is signal.SIG_DFL:  # `nohup` has it ignored
        signal.signal(hang_up, _interrupt)


def _interrupt(number: int, frame: Any) -> None:
    handler = signal.getsignal(signal.SIGINT)  # asyncio has one of its own at times
    (handler if callable(handler) else signal.default_int_handler)(number, frame)
