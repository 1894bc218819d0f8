"""The section of a shipped study."""

from typing import Any

from variolab.lazy import load
from variolab.report.content import Section
from variolab.report.render import write_named
from variolab.store.results import Results


def render_study(job: dict[str, Any]) -> None:
    """Each table and figure of a study file is the function of that name in the study's module."""
    module, results = load(f"variolab.{job['module']}"), Results.of(job)
    section = Section(
        job["title"] or job["study"],
        tables={name: getattr(module, name)(results) for name in job["tables"]},
        figures={name: getattr(module, name)(results) for name in job["figures"]},
    )
    write_named(section, job["study"])
