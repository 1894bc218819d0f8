"""A process that imports the libraries once, and forks itself for each job of a local run.

Importing takes about a second, which is more than most of the jobs' work. A fork starts clean, as
a new interpreter would, and ends when the job's launcher does. Jobs on a cluster do without it.
"""

import gc
import io
import os
import select
import socket
import socketserver
import struct
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

from variolab import fingerprints

_PRELOADED = (
    "pandas scipy.fft scipy.interpolate scipy.ndimage scipy.optimize scipy.spatial "
    "variolab.estimators.methods.spline_spectrum variolab.estimators.methods.wls "
    "variolab.methods.regress variolab.analysis.fits variolab.metrics.holdout "
    "variolab.runner.job_files variolab.stages.fit variolab.stages.score variolab.stages.simulate"
)


class _Job(socketserver.StreamRequestHandler):
    def handle(self) -> None:
        from variolab.runner.job_files import perform

        assert isinstance(self.server, _Server)
        self.server.socket.close()
        request = self.rfile.readline().decode()
        if not request:  # the launcher was interrupted
            return
        function, log = request.split()
        threading.Thread(target=self._end_with_launcher, daemon=True).start()
        failure = perform(function, log)
        with suppress(ConnectionError):
            self.wfile.write(failure.encode(errors="replace") + b"\n")

    def _end_with_launcher(self) -> None:
        try:
            self.connection.recv(1)
        finally:
            os._exit(0)


class _Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    max_children = 10_000

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """A socket with no file has no permissions, so turn other users away here."""
        peer = request.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("iII"))
        _, user, _ = struct.unpack("iII", peer)
        return user == os.geteuid()

    def process_request(self, request: Any, client_address: Any) -> None:
        """Load Matplotlib before the first job that draws, since many runs have none."""
        with suppress(OSError):
            if b":render_" in request.recv(256, socket.MSG_PEEK):
                _warm_up_drawing()
        super().process_request(request, client_address)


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
