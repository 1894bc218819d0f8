"""Run one job: in a fork of the warm process if there is one, and otherwise in a new interpreter.

Every job starts this file, with no site packages, so it imports next to nothing. Its arguments are
the function to call and the job's log, beside which its job file waits.
"""

import _socket  # `socket` itself would double the time that Python takes to start
import os
import sys

SOCKET_VARIABLE = "VARIOLAB_WARM_SOCKET"
PROGRESS_VARIABLE = "VARIOLAB_PROGRESS"
_CLEAR_LINE = "\r\x1b[K"


def launch(function: str, log: str) -> str:
    """Call `function`, written ``module:name``. Return why it failed, if it did."""
    connection = _warm_process() if os.environ.get("OMP_NUM_THREADS") == "1" else None
    if connection is None:
        command = [sys.executable, "-P", "-m", "variolab.runner.job_files", function, log]
        if os.name == "nt":  # where `execv` would end this process without waiting for the job
            import subprocess

            sys.exit(subprocess.call(command))
        os.execv(sys.executable, command)
    try:
        connection.sendall(f"{function} {log}\n".encode())
        reply = b"".join(iter(lambda: connection.recv(2**16), b"")).decode()
    except ConnectionError:
        reply = ""
    return reply.strip() if reply else "variolab: the job was killed; was memory short?"


def _warm_process() -> "_socket.socket | None":
    if SOCKET_VARIABLE not in os.environ:
        return None
    connection = _socket.socket(_socket.AF_UNIX)
    return None if connection.connect_ex("\0" + os.environ[SOCKET_VARIABLE]) else connection


def end_with(failure: str) -> None:
    if failure:
        over_a_bar = PROGRESS_VARIABLE in os.environ and sys.stderr.isatty()
        sys.exit(_CLEAR_LINE + failure if over_a_bar else failure)


if __name__ == "__main__":
    end_with(launch(*sys.argv[1:]))
