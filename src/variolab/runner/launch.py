"""Run one job: in a fork of the warm process if there is one, and otherwise right here.

Every job starts this module, so it imports next to nothing itself. Its arguments are the function
to call and the job's log, beside which its order waits.
"""

import os
import socket
import sys

SOCKET_VARIABLE, PROGRESS_VARIABLE = "VARIOLAB_WARM_SOCKET", "VARIOLAB_PROGRESS"


def launch(function: str, log: str) -> str:
    """Call `function`, written ``module:name``. Returns why it failed, if it did."""
    connection = _warm_process() if os.environ.get("OMP_NUM_THREADS") == "1" else None
    if connection is None:
        from variolab.runner.orders import perform

        return perform(function, log)
    with connection, connection.makefile("rw", encoding="utf-8") as stream:
        try:
            print(function, log, file=stream, flush=True)
            reply = stream.read()
        except ConnectionError:
            reply = ""
    return reply.strip() if reply else "variolab: the job was killed; was memory short?"


def _warm_process() -> socket.socket | None:
    if SOCKET_VARIABLE not in os.environ:
        return None
    connection = socket.socket(socket.AF_UNIX)
    return None if connection.connect_ex("\0" + os.environ[SOCKET_VARIABLE]) else connection


if __name__ == "__main__" and (failure := launch(*sys.argv[1:])):
    over_a_bar = PROGRESS_VARIABLE in os.environ and sys.stderr.isatty()
    sys.exit("\r\x1b[K" * over_a_bar + failure)
