"""What a result records of how it was made, and whether that still holds.

A receipt has no path and no date in it, so results can move between folders and machines. A batch
keeps its receipt in its own Parquet file. Tables, figures and summaries have no room for one, so
theirs lies beside them, and lists a digest of each file that it speaks for.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypedDict

from variolab.datafiles.atomic import write_text
from variolab.errors import InputError
from variolab.store import parquet, paths

# The end of a batch holds its config, its last column and the statistics of every other.
_TELLING_BYTES = 2**20


class Receipt(TypedDict):
    """Digests of the job's config and code, and of the contents of the files that it read."""

    recipe: str
    inputs: str


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def file_digest(path: str) -> str:
    """Of a file and any receipt beside it, which stands for the figures that an index names."""
    return _content_digest(path) + _content_digest(str(_beside(path)))


def _content_digest(path: str) -> str:
    try:
        with Path(path).open("rb") as file:
            if paths.is_batch(path):
                file.seek(max(0, os.fstat(file.fileno()).st_size - _TELLING_BYTES))
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except FileNotFoundError:
        return ""


def receipt(
    recipe: str, inputs: Iterable[str], digest_of: Callable[[str], str] = file_digest
) -> Receipt:
    return Receipt(recipe=recipe, inputs=digest(",".join(map(digest_of, inputs)).encode()))


def sign(outputs: Sequence[str], others: Iterable[str], made: Receipt) -> None:
    """Leave the receipt of `outputs`, and of the `others` that their job wrote, beside them.

    What its last receipt listed and this one does not is stale, and is deleted.
    """
    if not paths.is_batch(outputs[0]):
        files = {path: _content_digest(path) for path in [*outputs, *others]}
        for path in signed_files(outputs[0])[1:]:
            if str(path) not in files:
                path.unlink(missing_ok=True)
        write_text(_beside(outputs[0]), json.dumps({"receipt": made, "files": files}, indent=1))


def objection(outputs: Sequence[str], expected: Receipt) -> str | None:
    """Why the `outputs` of one job may not be used, if they may not."""
    if not all(map(os.path.exists, outputs)):
        return "a result is missing"
    if paths.is_batch(outputs[0]):
        try:
            found = [parquet.read_config(path).get("receipt") for path in outputs]
        except InputError:  # damaged, or a later release's: not ours to overwrite
            return None  # the job that reads it says so
    else:
        signed = _read_beside(outputs[0])
        if any(_content_digest(path) != kept for path, kept in signed.get("files", {}).items()):
            return "a result was changed or deleted"
        found = [signed.get("receipt")]
    for made in found:
        if not made:
            return "the stored result does not say how it was made"
        if made["recipe"] != expected["recipe"]:
            return "the stored result was made by another config or other code"
        if made["inputs"] != expected["inputs"]:
            return "the stored result was made from other input files"
    return None


def check_recipe(batch: str, recipe: str) -> None:
    """Refuse a batch that is not the one that this run planned."""
    if parquet.read_config(batch).get("receipt", {}).get("recipe") != recipe:
        raise InputError(
            f"{batch} was made by another config or other code, perhaps edited during the run; "
            "run again to redo it"
        )


def signed_files(first_output: str) -> list[Path]:
    """The receipt beside a job's first output, and the files of that job that it lists."""
    folder = Path(first_output).parent
    folders = folder.resolve(), Path(paths.FIGURES.format(name=folder.name)).resolve()
    listed = map(Path, _read_beside(first_output).get("files", {}))
    own = (path for path in listed if any(map(path.resolve().is_relative_to, folders)))
    return [_beside(first_output), *own]


def _beside(path: str) -> Path:
    return Path(path).with_name(f".{Path(path).name}.receipt")


def _read_beside(path: str) -> dict[str, Any]:
    try:
        return json.loads(_beside(path).read_bytes())
    except (OSError, ValueError):
        return {}
