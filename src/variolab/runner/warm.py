"""A process that imports the libraries once, and forks itself for each job of a local run.

Importing takes about a second, which is more than most of the jobs' work. A fork starts clean, as
a new interpreter would, and ends when the job's script does. Jobs on a cluster do without it.
"""

import atexit
import gc
import json
import os
import select
import shutil
import socket
import socketserver
import subprocess
import sys
import tempfile
import threading
from importlib import import_module
from pathlib import Path

from variolab.runner.launch import SOCKET_VARIABLE, perform

_PRELOADED = (
    "pandas scipy.fft scipy.interpolate scipy.ndimage scipy.optimize scipy.spatial "
    "variolab.estimators.methods.spline_spectrum variolab.estimators.methods.wls "
    "variolab.inference.regression variolab.analysis.fits "
    "variolab.stages.score variolab.stages.simulate"
)
_ONE_THREAD = "OMP_NUM_THREADS OPENBLAS_NUM_THREADS MKL_NUM_THREADS GOTO_NUM_THREADS"


def keep_warm() -> None:
    """Start the process for the jobs of this run. It ends when the caller does."""
    if sys.platform != "linux":  # elsewhere, system libraries are not safe to fork
        return
    folder = tempfile.mkdtemp(prefix="variolab-")  # which only this user can enter
    path = str(Path(folder) / "warm")
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(path)
        except OSError:  # a path too long for a socket; jobs then import for themselves
            shutil.rmtree(folder)
            return
        listener.listen(1024)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=os.environ | dict.fromkeys(_ONE_THREAD.split(), "1"),
        )
    os.environ[SOCKET_VARIABLE] = path
    atexit.register(process.communicate)


class _Job(socketserver.StreamRequestHandler):
    def handle(self) -> None:
        assert isinstance(self.server, _Server)
        self.server.socket.close()
        request = json.loads(self.rfile.readline())
        threading.Thread(target=self._end_with_script, daemon=True).start()
        self.wfile.write(json.dumps(perform(**request)).encode() + b"\n")

    def _end_with_script(self) -> None:
        try:
            self.connection.recv(1)
        finally:
            os._exit(0)


class _Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    max_children = 10_000


def _serve(listener: socket.socket) -> None:
    from variolab.store import parquet

    for module in _PRELOADED.split():
        import_module(module)
    parquet.versions()
    # The collector would otherwise touch, and so copy, every object in each fork.
    gc.freeze()
    with _Server(listener.getsockname(), _Job, bind_and_activate=False) as server:
        server.socket = listener
        # Standard input closes when Snakemake ends, even if it is killed.
        while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
            server.handle_request()
            server.collect_children()


if __name__ == "__main__":
    inherited = socket.socket(fileno=int(sys.argv[1]))
    home = Path(inherited.getsockname()).parent
    try:
        _serve(inherited)
    except KeyboardInterrupt:
        pass
    finally:
        shutil.rmtree(home, ignore_errors=True)
