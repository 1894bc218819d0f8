"""Snakemake's graph of jobs, in which variolab's own jobs go by receipts and not by file dates.

Snakemake decides what to run from dates and from its notes in `.snakemake/`. Neither survives a
copy, and it has no setting for another test, so this extends its classes. A user's rules are left
to Snakemake's usual tests.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from snakemake.dag import DAG
from snakemake.jobs import Job, Reason
from snakemake.logging import logger

from variolab.runner.commands import function_of
from variolab.runner.job_files import JobFile
from variolab.runner.job_hashes import JobHash, job_hash
from variolab.runner.staleness import reason_to_rerun
from variolab.store import paths, receipts

_FROM_SNAKEMAKES_NOTES = {
    "code_changed",
    "input_changed",
    "no_metadata",
    "outdated_metadata",
    "params_changed",
    "software_stack_changed",
}


class _ReceiptReason(Reason):
    """The reason why one of variolab's jobs must run. `text` names the fault in its receipt."""

    text: str | None = None

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, False if name in _FROM_SNAKEMAKES_NOTES else value)

    @property
    def updated_input(self) -> set[str]:
        """No input counts as updated because of its date."""
        return set()

    def __bool__(self) -> bool:
        return not self.finished if self.text else super().__bool__()

    def __str__(self) -> str:
        own = self.text and self.text[0].upper() + self.text[1:]
        return "; ".join(filter(None, [own, super().__str__()]))

    def get_names(self) -> Iterator[str]:
        if self.text:
            yield self.text
        yield from super().get_names()


class ReceiptGraph(DAG):
    """A graph that calls `before_local_job` before each of variolab's jobs on this machine."""

    before_local_job: Callable[[], None] = staticmethod(lambda: None)

    def reason(self, job: Job) -> Reason:
        if job not in self._reason and function_of(job):
            self._reason[job] = _ReceiptReason()
        return super().reason(job)

    async def update_needrun(self, create_inventory: bool = False) -> None:
        """Give each stale job its reason, which Snakemake passes on to the jobs that follow."""
        # A job on a cluster is told what to run. Only the first look has `create_inventory`.
        if create_inventory and self.workflow.is_main_process:
            digest_of = cache(receipts.file_digest)
            for job in filter(function_of, self.jobs):
                if any([await output.exists() for output in job.output]):
                    inputs = receipts.inputs_digest(_names(job.input), digest_of)
                    text = reason_to_rerun(_names(job.output), _hash_of(job), inputs)
                    self.reason(job).text = text
        await super().update_needrun(create_inventory)

    async def check_output_mtime(self, job: Job, expanded_output: list[Any]) -> None:
        """An input that was copied with a date in the future is no fault in variolab's jobs."""
        if not function_of(job):
            await super().check_output_mtime(job, expanded_output)

    def register_running(self, jobs: Any) -> None:
        super().register_running(jobs)
        if self.workflow.dryrun or self.workflow.touch:
            return
        for job in jobs:
            # A job on a cluster gets its job file from the Snakemake that runs it there.
            if function_of(job) and job.is_local:
                self.before_local_job()
                self._job_file(job).write(job.log[0])

    def _job_file(self, job: Job) -> JobFile:
        """Return a job's file. The arguments are the rule's named inputs, outputs and params."""
        batches = {
            str(path): _hash_of(maker)
            for maker, files in self.dependencies[job].items()
            for path in files
            if function_of(maker) and paths.is_batch(path)
        }
        arguments = {**job.input, **job.output, **job.params}
        return JobFile(arguments, _names(job.input), batches, _names(job.output))

    async def clean(self, only_temp: bool = False, dryrun: bool = False) -> None:
        """Also delete the files that only a receipt lists, since they depend on the data."""
        await super().clean(only_temp, dryrun)
        if only_temp:
            return
        for job in filter(function_of, self.jobs):
            for path in receipts.signed_files(job.output[0]):
                if path.exists() and str(path) not in job.output:
                    logger.info(f"{'Would delete' if dryrun else 'Deleting'} {path}")
                    if not dryrun:
                        path.unlink()


def _hash_of(job: Job) -> JobHash:
    return job_hash(job.params.job)


def _names(files: Any) -> list[str]:
    return list(map(str, files))
