"""Run one job: in a fork of the warm process if there is one, and otherwise right here.

Every job imports this module, so it imports next to nothing itself.
"""

import io
import json
import os
import socket
import sys
import time
from contextlib import redirect_stderr, redirect_stdout, suppress
from typing import Any

SOCKET_VARIABLE = "VARIOLAB_WARM_SOCKET"


def launch(snakemake: Any, function: str, **arguments: Any) -> None:
    """Call `function`, written ``module:name``, with the rule's `job` and the `arguments`."""
    job = json.loads(snakemake.params.job)
    request = {"function": function, "log": snakemake.log[0], "arguments": arguments | {"job": job}}
    connection = _warm_process() if snakemake.threads == 1 else None
    if connection is None:
        sys.exit(perform(**request))
    with connection, connection.makefile("rw", encoding="utf-8") as stream:
        print(json.dumps(request), file=stream, flush=True)
        reply = stream.readline()
    sys.exit(json.loads(reply) if reply else "variolab: the job was killed; was memory short?")


def _warm_process() -> socket.socket | None:
    if SOCKET_VARIABLE not in os.environ:
        return None
    connection = socket.socket(socket.AF_UNIX)
    return None if connection.connect_ex(os.environ[SOCKET_VARIABLE]) else connection


def perform(function: str, log: str, arguments: dict[str, Any]) -> str | None:
    """Why the job failed, if it did. Its output, CPU time and peak memory go to the `log`."""
    import traceback
    from pathlib import Path
    from pkgutil import resolve_name

    from variolab.errors import InputError

    # Kept in memory until the end: a full disk must not hide the error that names the output.
    text, failure, started = io.StringIO(), None, time.process_time()
    try:
        with redirect_stdout(text), redirect_stderr(text):
            resolve_name(function)(**arguments)
    except InputError as error:
        failure = f"variolab: {error}"
    except Exception:
        failure = traceback.format_exc()
    cost = f"CPU seconds: {time.process_time() - started:.2f}; peak megabytes: {_peak_megabytes()}"
    with suppress(OSError):
        lines = filter(None, [text.getvalue().rstrip(), failure, cost])
        Path(log).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return failure


def _peak_megabytes() -> int | None:
    if sys.platform != "linux":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
