import pytest

from variolab.runner import fingerprints


def follows(folder, source):
    """Whether an edit to `helper.py` changes the hash of a module with this `source`."""
    (folder / "mine").mkdir()
    (folder / "mine" / "__init__.py").touch()
    (folder / "mine" / "main.py").write_text(source)
    hashes = set()
    for text in ("x = 1", "x = 2"):
        (folder / "mine" / "helper.py").write_text(text)
        hashes.add(fingerprints.fingerprint.__wrapped__(("mine.main",), str(folder)))
    return len(hashes) == 2


@pytest.mark.parametrize(
    "source",
    [
        "import os, mine.helper as h",
        "import os; from mine import helper",
        "from . import \\\n    helper",
        "from . import (  # (a remark)\n    helper,\n)",
        "if True: from .helper import x",
        "def f():\n    try:\n        pass\n    except OSError:\n        import mine.helper",
    ],
)
def test_an_import_is_followed_however_it_is_written(tmp_path, source):
    assert follows(tmp_path, source)


@pytest.mark.parametrize(
    "source",
    ['"""\nimport mine.helper\n"""', "from os import path  # not helper", "from ... import"],
)
def test_what_only_looks_like_an_import_is_not(tmp_path, source):
    assert not follows(tmp_path, source)
