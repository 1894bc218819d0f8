import os
from pathlib import Path

import pytest

import variolab as vl
from variolab.fingerprints import fingerprint
from variolab.report.versions import version_notes
from variolab.runner.job_hashes import JobHash
from variolab.runner.staleness import check_batch, reason_to_rerun
from variolab.store import parquet, receipts
from variolab.store.records import write_scores

BATCH, INDEX, FIGURE = "results/scores/a/0-1.parquet", "results/index.json", "results/map.png"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("results").mkdir()
    for name in ("data.csv", INDEX, FIGURE):
        Path(name).write_text("1")


def now(job_hash="r", source="data.csv"):
    return {"recipe": job_hash, "inputs": receipts.inputs_digest([source]), "code": {}}


def reason(output, job_hash="r", source="data.csv"):
    return reason_to_rerun([output], JobHash(job_hash, ()), now(source=source)["inputs"])


@pytest.mark.parametrize("output", [BATCH, INDEX])
def test_a_result_holds_for_its_own_config_code_and_inputs_only(output):
    def sign(receipt):
        with parquet.signed_by(lambda: receipt):
            write_scores(BATCH, [], {})
        receipts.sign([INDEX], [], receipt)

    write_scores(BATCH, [], {})
    assert "does not say" in reason(output)
    sign(now() | {"code": {"variolab.seeds": "as it once was"}})
    assert "other code (variolab.seeds)" in reason(output)
    sign(now() | {"code": {"variolab.seeds": fingerprint("variolab.seeds")}})
    Path("data.csv").rename("moved.csv")
    assert reason(output, source="moved.csv") is None
    assert "another config" in reason(output, "other", "moved.csv")
    assert "other input" in reason(output)
    Path("data.csv").write_text("2")
    assert "other input" in reason(output)


def test_a_receipt_speaks_only_for_the_files_that_it_was_made_with():
    receipts.sign([INDEX], [FIGURE], now())
    report = now(source=INDEX)
    Path(FIGURE).write_text("from another run")
    assert "changed or deleted" in reason(INDEX)
    receipts.sign([INDEX], [FIGURE], now())
    assert now(source=INDEX) != report  # the index is the same, but not what it shows
    Path(FIGURE).unlink()
    assert "changed or deleted" in reason(INDEX)


def test_a_batch_that_was_made_after_an_edit_in_mid_run_is_refused():
    write_scores(BATCH, [], {"receipt": now("edited")})
    check_batch(BATCH, JobHash("edited", ()))
    with pytest.raises(vl.InputError, match=r"0-1\.parquet was made by another config"):
        check_batch(BATCH, JobHash("planned", ()))


def test_the_report_names_the_versions_that_made_the_batches(monkeypatch):
    batches = [f"results/scores/a/{k}-{k}.parquet" for k in range(3)]
    for path, numpy in zip(batches, ["2.0", "2.0", "2.1"], strict=True):
        monkeypatch.setattr(parquet, "versions", lambda v=numpy: {"numpy": v, "scipy": "1.15"})
        write_scores(path, [], {})
    assert version_notes(batches[:2]) == ("The results were made with numpy 2.0, scipy 1.15.", "")
    assert "numpy 2.0 made 2, numpy 2.1 made 1" in version_notes(batches).mixed


def test_what_format_2_listed_and_no_job_wrote_again_is_deleted(tmp_path):
    for name in ["stale.csv", "again.csv", "mine.csv"]:
        (tmp_path / name).write_text("")
    (tmp_path / ".written").write_text("stale.csv\nagain.csv")
    for name in ["stale.csv", "mine.csv", ".written"]:
        os.utime(tmp_path / name, (1, 1))
    receipts.sign([str(tmp_path / "contents.json")], [], None)
    left = [(tmp_path / name).exists() for name in ["stale.csv", "again.csv", "mine.csv"]]
    assert left == [False, True, True]
