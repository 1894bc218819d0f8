"""How a run stops when it is told to."""

import signal
import sys
import threading
from typing import Any

from snakemake.shell import shell


def stop_quietly() -> None:
    """Ctrl-C prints no traceback, and a closed terminal frees the lock as Ctrl-C does."""
    # A background process ignores Ctrl-C from its birth, and Python dies of SIGTERM in silence.
    shell.prefix("trap 'kill $!' INT TERM;")
    shell.suffix("& wait $!")
    usual = sys.excepthook
    sys.excepthook = lambda kind, *rest: None if kind is KeyboardInterrupt else usual(kind, *rest)
    main = threading.current_thread() is threading.main_thread()
    if main and signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:  # `nohup` has it ignored
        signal.signal(signal.SIGHUP, _interrupt)


def _interrupt(number: int, frame: Any) -> None:
    handler = signal.getsignal(signal.SIGINT)  # asyncio has one of its own at times
    (handler if callable(handler) else signal.default_int_handler)(number, frame)
