"""The section of a shipped study."""

from typing import Any

from variolab.lazy import load
from variolab.report.content import Section
from variolab.report.render import write_named
from variolab.store.results import Results


def render_study(job: dict[str, Any]) -> None:
    """Write a study's section. Its module has a function for each table and figure, by name."""
    module = load(f"variolab.{job['module']}")
    results = Results.of(job)
    section = Section(
        job["title"] or job["study"],
        tables={name: getattr(module, name)(results) for name in job["tables"]},
        figures={name: getattr(module, name)(results) for name in job["figures"]},
    )
    write_named(section, job["study"])
