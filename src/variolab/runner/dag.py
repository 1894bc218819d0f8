"""Snakemake's graph of jobs, with the results' own receipts in place of file dates.

Snakemake decides what to run from dates and from its notes in `.snakemake/`. Neither survives a
copy, and it has no setting for another test, so this extends its classes.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import snakemake.workflow
from snakemake.dag import DAG
from snakemake.io import _IOFile
from snakemake.jobs import Job, Reason
from snakemake.logging import logger

from variolab.runner.jobs import recipe
from variolab.runner.orders import Order
from variolab.store import paths, receipts


def go_by_receipts() -> None:
    """Call this before Snakemake builds its graph."""
    snakemake.workflow.DAG = _Graph
    _IOFile.is_newer = _never


async def _never(file: _IOFile, time: float) -> bool:
    return False


class _Objection(Reason):
    """A reason to run a job again, as a dry run shows it."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def __bool__(self) -> bool:
        return not self.finished

    def __str__(self) -> str:
        return "; ".join(filter(None, [self._text.capitalize(), super().__str__()]))

    def get_names(self) -> Iterator[str]:
        yield self._text
        yield from super().get_names()


class _Graph(DAG):
    async def update_needrun(self, create_inventory: bool = False) -> None:
        """Snakemake passes each objection on to the jobs that follow."""
        # A job on a cluster is told what to run. Only the first look has `create_inventory`.
        if create_inventory and self.workflow.is_main_process:
            digest_of = cache(receipts.file_digest)
            for job in self.jobs:
                if any([await output.exists() for output in job.output]):
                    expected = receipts.receipt(_recipe(job), _names(job.input), digest_of)
                    if text := receipts.objection(_names(job.output), expected):
                        self._reason[job] = _Objection(text)
        await super().update_needrun(create_inventory)
        for job in self.jobs:
            self.reason(job).no_metadata = False  # no cause for a remark: nothing rests on it

    async def check_output_mtime(self, job: Job, expanded_output: list[_IOFile]) -> None:
        """An input that was copied with a date in the future is no fault."""

    def register_running(self, jobs: Any) -> None:
        super().register_running(jobs)
        if not (self.workflow.dryrun or self.workflow.touch):
            for job in jobs:
                # What is sent to a cluster gets its order from the Snakemake that runs it there.
                if not job.is_group() and job.log and job.is_local:
                    self._order(job).leave(job.log[0])

    def _order(self, job: Job) -> Order:
        """The function's arguments are the rule's named inputs, outputs and parameters."""
        planned = {
            str(path): _recipe(maker)
            for maker, files in self.dependencies[job].items()
            for path in files
            if paths.is_batch(path)
        }
        named = {**job.input, **job.output, **job.params}
        return Order(named, _recipe(job), _names(job.input), planned, _names(job.output))

    async def clean(self, only_temp: bool = False, dryrun: bool = False) -> None:
        """Which tables and figures a data set has depends on the data, so only a receipt knows."""
        await super().clean(only_temp, dryrun)
        for job in self.jobs:
            if job.output and not only_temp:
                for path in receipts.signed_files(job.output[0]):
                    if path.exists() and str(path) not in job.output:
                        logger.info(f"{'Would delete' if dryrun else 'Deleting'} {path}")
                        if not dryrun:
                            path.unlink()


def _recipe(job: Job) -> str:
    return recipe(job.params.job)


def _names(files: Any) -> list[str]:
    return list(map(str, files))
