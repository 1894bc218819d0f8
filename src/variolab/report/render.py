"""The last stage: write a chapter's tables and figures, and an index of them."""

import json
import os
from pathlib import Path

from variolab.datafiles.atomic import atomic, write_text
from variolab.report.exhibits import Chapter
from variolab.report.formats import FORMATS
from variolab.store import paths


def write_chapter(chapter: Chapter, tables: Path, figures: Path) -> None:
    for name, table in chapter.tables.items():
        for ending, render in FORMATS.items():
            write_text(tables / f"{name}.{ending}", render(table))
    for name, figure in chapter.figures.items():
        for ending, metadata in (("pdf", {"CreationDate": None}), ("png", None)):
            with atomic(figures / f"{name}.{ending}") as scratch:
                figure.drawing.savefig(scratch, format=ending, metadata=metadata)
    index = {
        "title": chapter.title,
        "notes": chapter.notes + chapter.findings,
        "tables": {name: table.to_dict() for name, table in chapter.tables.items()},
        "figures": {
            name: {"caption": f.caption, "image": os.path.relpath(figures / f"{name}.png", tables)}
            for name, f in chapter.figures.items()
        },
    }
    write_text(tables / paths.CONTENTS, json.dumps(index, default=float))


def write_named(chapter: Chapter, name: str) -> None:
    """Into the folders of the study or scenario called `name`."""
    write_chapter(chapter, *(Path(p.format(name=name)) for p in (paths.TABLES, paths.FIGURES)))
