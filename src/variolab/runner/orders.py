"""An order is all that one job is told. It waits in a file beside the job's log."""

import io
import json
import sys
import time
import traceback
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from variolab.errors import InputError
from variolab.runner.launch import end_with
from variolab.store import receipts


@dataclass(frozen=True)
class Order:
    """`planned` has the recipe by which each batch among the `inputs` must have been made."""

    arguments: dict[str, Any]
    recipe: str
    inputs: list[str]
    planned: dict[str, str]
    outputs: list[str]

    def leave(self, log: str) -> None:
        path = Path(f"{log}.order")
        with suppress(OSError):  # on a full disk, the job itself says so
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(vars(self)), "utf-8")

    def carry_out(self, function: str) -> None:
        """`function` stores the job in its batch, or returns any files besides the `outputs`."""
        for batch, recipe in self.planned.items():
            receipts.check_recipe(batch, recipe)
        made = receipts.receipt(self.recipe, self.inputs)
        job = json.loads(self.arguments["job"]) | {"receipt": made}
        others = resolve_name(function)(**self.arguments | {"job": job})
        receipts.sign(self.outputs, others or [], made)


def perform(function: str, log: str) -> str:
    """Why the job failed, if it did. Its output, CPU time and peak memory go to the `log`."""
    # Kept in memory until the end: a full disk must not hide the error that names the output.
    text, failure, started = io.StringIO(), "", time.process_time()
    path = Path(f"{log}.order")
    try:
        with redirect_stdout(text), redirect_stderr(text):
            _read(path).carry_out(function)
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


def _read(path: Path) -> Order:
    try:
        return Order(**json.loads(path.read_bytes()))
    except (OSError, ValueError):
        raise InputError(f"{path} is missing or cut short; is the disk full?") from None


def _peak_megabytes() -> int | None:
    if sys.platform != "linux":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


if __name__ == "__main__":
    end_with(perform(*sys.argv[1:]))
