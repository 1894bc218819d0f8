"""A process that imports the libraries once, and forks itself for each job of a local run.

Importing takes about a second, which is more than most of the jobs' work. A fork starts clean, as
a new interpreter would, and ends when the job's launcher does. Jobs on a cluster do without it, and
so does a job to which Snakemake gave another environment, since libraries read that as they load.
"""

import gc
import io
import os
import resource
import select
import socket
import socketserver
import struct
import sys
import tempfile
import threading
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from variolab import fingerprints
from variolab.runner.launch import DECLINED

_PRELOADED = (
    "pandas scipy.fft scipy.interpolate scipy.ndimage scipy.optimize scipy.spatial "
    "variolab.estimators.methods.spline_spectrum variolab.estimators.methods.wls "
    "variolab.methods.regress variolab.analysis.fits variolab.metrics.holdout "
    "variolab.methods.own variolab.plugins.processes variolab.runner.job_files "
    "variolab.stages.fit variolab.stages.score variolab.stages.simulate"
)
# A shell sets these for itself, and no library reads them.
_OF_THE_SHELL = {"_", "SHLVL", "PWD", "OLDPWD", "PS1", "PS2", "SHELLOPTS", "BASHOPTS"}
# Snakemake sets these for each job, and a fork can follow them.
_TEMPORARY_FOLDER = {"TMPDIR", "TMP", "TEMPDIR", "TEMP"}
_LIMITS = [getattr(resource, f"RLIMIT_{name}") for name in ("AS", "CPU", "DATA", "FSIZE", "STACK")]


class _Job(socketserver.StreamRequestHandler):
    def handle(self) -> None:
        from variolab.runner.job_files import perform

        assert isinstance(self.server, _Server)
        self.server.socket.close()
        request = os.fsdecode(self.rfile.readline())
        if not request:  # the launcher was interrupted
            return
        launcher, _ = _peer(self.connection)
        reply = DECLINED
        if _take_environment_of(launcher):
            threading.Thread(target=self._end_with_launcher, daemon=True).start()
            reply = perform(*request.removesuffix("\n").split("\0")) + "\n"
        with suppress(ConnectionError):
            self.wfile.write(reply.encode(errors="replace"))

    def _end_with_launcher(self) -> None:
        from variolab.runner.job_files import abandon

        try:
            self.connection.recv(1)
        finally:
            abandon()


class _Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    max_children = 10_000

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """A socket with no file has no permissions, so turn other users away here."""
        _, user = _peer(request)
        return user == os.geteuid()

    def process_request(self, request: Any, client_address: Any) -> None:
        """Load Matplotlib before the first job that draws, since many runs have none."""
        with suppress(OSError):
            if b"/render_" in request.recv(256, socket.MSG_PEEK):
                _warm_up_drawing()
        super().process_request(request, client_address)


def _peer(connection: socket.socket) -> tuple[int, int]:
    """Return the process at the other end, and its user."""
    peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("iII"))
    process, user, _ = struct.unpack("iII", peer)
    return process, user


def _take_environment_of(process: int) -> bool:
    """Take the temporary folder of a `process`, if all the rest of its environment is the same."""
    try:
        if _environment(process) != _environment(os.getpid()):
            return False
        variables = _variables(process)
    except OSError:
        return False
    os.environ.update({name: variables[name] for name in _TEMPORARY_FOLDER & variables.keys()})
    tempfile.tempdir = None
    return True


def _environment(process: int) -> list[Any]:
    """Return what a process inherits: variables, folder, file systems, limits and priority."""
    folder = Path(f"/proc/{process}")
    ignored = _OF_THE_SHELL | _TEMPORARY_FOLDER
    status = (folder / "status").read_text().splitlines()
    return [
        {name: value for name, value in _variables(process).items() if name not in ignored},
        [(folder / link).readlink() for link in ("cwd", "ns/mnt")],
        [line for line in status if line.startswith(("Umask", "Cpus_allowed"))],
        [resource.prlimit(process, limit) for limit in _LIMITS],
        os.getpriority(os.PRIO_PROCESS, process),
    ]


def _variables(process: int) -> dict[str, str]:
    """Return the variables with which a process started."""
    entries = os.fsdecode(Path(f"/proc/{process}/environ").read_bytes()).split("\0")
    pairs = (entry.partition("=") for entry in entries if entry)
    return {name: value for name, _, value in pairs}


@cache
def _warm_up_drawing() -> None:
    with suppress(Exception):  # a job that fails says why
        style = import_module("variolab.report.style")
        import_module("variolab.report.scenario")
        with style.contained():
            figure, _ = style.panels(height=1, width=1)
            for ending in ("png", "pdf"):
                figure.savefig(io.BytesIO(), format=ending)
        gc.freeze()


def _warm_up(method: str) -> None:
    """Make a small fit, to load the method's libraries, tables and compiled loops for all forks."""
    import numpy as np

    from variolab.errors import collected_warnings
    from variolab.estimators.registry import fit
    from variolab.fields import layouts

    # Scattered sites and grids take different loops.
    for coords in np.random.default_rng(0).random((50, 2)), layouts.grid([7, 7], 1 / 7):
        with suppress(Exception), collected_warnings(Warning):  # a job that fails says why
            fit(coords, np.sin(5 * coords).sum(axis=1), method)


def _serve(listener: socket.socket, methods: Iterable[str]) -> None:
    # Receipts describe the code as it is now, before it is imported.
    for module in fingerprints.read_all_sources():
        fingerprints.dependencies(module)
    for module in _PRELOADED.split():
        import_module(module)
    for method in methods:
        _warm_up(method)
    import_module("variolab.store.parquet").versions()
    # The collector would otherwise touch, and so copy, every object in each fork.
    gc.freeze()
    with _Server(listener.getsockname(), _Job, bind_and_activate=False) as server:
        server.socket = listener
        # Standard input closes when Snakemake ends, even if it is killed.
        while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
            server.handle_request()
            server.collect_children()


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2:])
