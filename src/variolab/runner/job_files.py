"""A job file holds all that one job is told. It waits beside the job's log."""

import io
import json
import sys
import time
import traceback
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from variolab.errors import InputError
from variolab.fingerprints import read_all_sources
from variolab.lazy import load
from variolab.runner.code import Recorder
from variolab.runner.job_hashes import JobHash, job_hash
from variolab.runner.launch import end_with
from variolab.runner.staleness import check_batch
from variolab.store import parquet, paths, receipts


@dataclass(frozen=True)
class JobFile:
    """The arguments of a job's function, and the files that it reads and writes.

    `batches` has the hash of the job that must have made each batch among the `inputs`.
    """

    arguments: dict[str, Any]
    inputs: list[str]
    batches: dict[str, JobHash]
    outputs: list[str]

    def write(self, log: str) -> None:
        path = _beside(log)
        with suppress(OSError):  # on a full disk, the job itself says so
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(self, default=vars), "utf-8")

    def run(self, function: str) -> None:
        """Call `function`, which returns any files that it wrote besides the `outputs`."""
        for path, planned in self.batches.items():
            check_batch(path, planned)
        own = job_hash(self.arguments["job"])
        inputs = receipts.inputs_digest(self.inputs)
        recorder = Recorder(own.folders)

        def receipt() -> receipts.Receipt:
            return receipts.Receipt(recipe=own.digest, inputs=inputs, code=recorder.code())

        arguments = self.arguments | {"job": json.loads(self.arguments["job"])}
        with recorder.listening(), parquet.signed_by(receipt):
            others = load(function)(**arguments)
        if not paths.is_batch(self.outputs[0]):
            receipts.sign(self.outputs, others or [], receipt())


def perform(function: str, log: str) -> str:
    """Run a job, and return why it failed, if it did.

    Its output, CPU time and peak memory go to the `log`.
    """
    # The output stays in memory, so that a full disk cannot hide the error that names the file.
    text = io.StringIO()
    failure = ""
    started = time.process_time()
    path = _beside(log)
    try:
        with redirect_stdout(text), redirect_stderr(text):
            _read(path).run(function)
        path.unlink()
    except InputError as error:
        failure = f"variolab: {error}"
    except Exception:
        failure = traceback.format_exc()
    cost = f"CPU seconds: {time.process_time() - started:.2f}; peak megabytes: {_peak_megabytes()}"
    with suppress(OSError):
        lines = filter(None, [text.getvalue().rstrip(), failure, cost])
        Path(log).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return failure


def _beside(log: str) -> Path:
    return Path(f"{log}.order")


def _read(path: Path) -> JobFile:
    try:
        stored = json.loads(path.read_bytes())
    except (OSError, ValueError):
        raise InputError(f"{path} is missing or cut short; is the disk full?") from None
    batches = {name: JobHash(**planned) for name, planned in stored["batches"].items()}
    return JobFile(**stored | {"batches": batches})


def _peak_megabytes() -> int | None:
    if sys.platform != "linux":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


if __name__ == "__main__":
    read_all_sources()
    end_with(perform(*sys.argv[1:]))
