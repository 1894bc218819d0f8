"""An Rscript process that has loaded one file."""

import atexit
import io
import shutil
import subprocess
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from variolab.errors import InputError
from variolab.rscript.values import decode, encode

SERVER = Path(__file__).with_name("server.R")
_MARKER = b"variolab reply "
# R is killed if it has not ended this many seconds after its input was closed.
_CLOSING_SECONDS = 2


class RError(Exception):
    """R stopped with an error, or its process died."""


class RWarning(UserWarning):
    """R gave a warning."""


class RProcess:
    """A running Rscript. `seconds` is the CPU time that the calls of all processes have taken."""

    seconds = 0.0
    _running: "set[RProcess]" = set()  # noqa: RUF012 - it is shared on purpose

    def __init__(self) -> None:
        program = shutil.which("Rscript")
        if program is None:
            raise InputError("it needs R, but Rscript is not on the PATH; install R, or load it")
        self._process = subprocess.Popen(
            [program, "--no-save", "--no-restore", SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self._running.add(self)

    @property
    def alive(self) -> bool:
        return self in self._running

    def ask(self, request: dict[str, Any]) -> Any:
        """Return the value of R's reply, and pass on its warnings and its error."""
        reply = self._exchange(encode(request))
        RProcess.seconds += float(reply["seconds"].array[0])
        for path in map(Path, reply["sourced"]):
            with suppress(OSError):
                path.read_bytes()  # so that the job's receipt covers it
        for message in reply["warnings"]:
            warnings.warn(message, RWarning, stacklevel=2)
        if "error" in reply:
            raise RError(reply["error"][0].strip())
        return reply["value"]

    def _exchange(self, request: bytes) -> dict[str, Any]:
        process = self._process
        last_line = ""
        assert process.stdin and process.stdout
        try:
            with suppress(OSError):  # if it has died, the loop below ends at once
                process.stdin.write(request)
                process.stdin.flush()
            for line in process.stdout:
                if line.startswith(_MARKER):
                    reply = decode(io.BytesIO(bytes.fromhex(line[len(_MARKER) :].decode())))
                    return dict(zip(reply.names, reply.items, strict=True))
                if line.strip():
                    last_line = line.decode(errors="replace").rstrip()
                    print(last_line, file=sys.stderr)
        except BaseException:  # after Ctrl-C, its next reply would answer this request
            self.close()
            raise
        status = process.wait()
        self.close()
        raise RError(f"the R process died with status {status}. {last_line}".strip())

    def close(self) -> None:
        self._running.discard(self)
        # R ends by itself once its input is closed, and then removes its temporary folder.
        try:
            self._process.communicate(timeout=_CLOSING_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    @classmethod
    def close_all(cls) -> None:
        for process in list(cls._running):
            process.close()


atexit.register(RProcess.close_all)
