"""A job file holds all that one job is told. Its command needs nothing else."""

import io
import json
import sys
import time
import traceback
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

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
    """A job's function with its `config` and `arguments`, and the files that it reads and writes.

    `batches` has the hash of the job that must have made each batch among the `inputs`. The `note`
    is for people.
    """

    function: str
    config: str
    arguments: dict[str, Any]
    inputs: list[str]
    batches: dict[str, JobHash]
    outputs: list[str]
    note: str

    def text(self) -> str:
        return json.dumps(self, default=vars)

    @classmethod
    def read(cls, path: str) -> Self:
        try:
            stored = json.loads(Path(path).read_bytes())
        except (OSError, ValueError):
            raise InputError(f"{path} is missing or damaged; a dry run writes it again") from None
        batches = {name: JobHash(**planned) for name, planned in stored["batches"].items()}
        return cls(**stored | {"batches": batches})

    def run(self) -> None:
        """Call the function, which returns any files that it wrote besides the `outputs`."""
        for path, planned in self.batches.items():
            check_batch(path, planned)
        own = job_hash(self.config)
        inputs = receipts.inputs_digest(self.inputs)
        recorder = Recorder(own.folders)

        def receipt() -> receipts.Receipt:
            return receipts.Receipt(recipe=own.digest, inputs=inputs, code=recorder.code())

        with recorder.listening(), parquet.signed_by(receipt, recorder.versions):
            others = load(self.function)(json.loads(self.config), **self.arguments)
        if not paths.is_batch(self.outputs[0]):
            receipts.sign(self.outputs, others or [], receipt())


def perform(job_file: str, log: str) -> str:
    """Run a job, and return why it failed, if it did.

    Its output, CPU time and peak memory go to the `log`.
    """
    # The output stays in memory, so that a full disk cannot hide the error that names the file.
    text = io.StringIO()
    failure = ""
    started = time.process_time()
    try:
        with redirect_stdout(text), redirect_stderr(text):
            JobFile.read(job_file).run()
    except InputError as error:
        failure = f"variolab: {error}"
    except Exception:
        failure = traceback.format_exc()
    cost = f"CPU seconds: {time.process_time() - started:.2f}; peak megabytes: {_peak_megabytes()}"
    with suppress(OSError):
        lines = filter(None, [text.getvalue().rstrip(), failure, cost])
        Path(log).parent.mkdir(parents=True, exist_ok=True)
        Path(log).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return failure


def _peak_megabytes() -> int | None:
    if sys.platform != "linux":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


if __name__ == "__main__":
    read_all_sources()
    end_with(perform(*sys.argv[1:]))
