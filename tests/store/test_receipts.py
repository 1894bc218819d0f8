from pathlib import Path

import pytest

import variolab as vl
from variolab.store import receipts
from variolab.store.records import write_scores

BATCH, INDEX, FIGURE = "results/scores/a/0-1.parquet", "results/index.json", "results/map.png"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("results").mkdir()
    for name in ("data.csv", INDEX, FIGURE):
        Path(name).write_text("1")


def now(recipe="r", source="data.csv"):
    return receipts.receipt(recipe, [source])


@pytest.mark.parametrize("output", [BATCH, INDEX])
def test_a_result_holds_for_its_own_recipe_and_inputs_only(output):
    write_scores(BATCH, [], {})
    assert "does not say how" in receipts.objection([output], now())
    write_scores(BATCH, [], {"receipt": now()})
    receipts.sign([output], [], now())
    Path("data.csv").rename("moved.csv")
    assert receipts.objection([output], now(source="moved.csv")) is None
    assert "another config" in receipts.objection([output], now("other", "moved.csv"))
    assert "other input" in receipts.objection([output], now())
    Path("data.csv").write_text("2")
    assert "other input" in receipts.objection([output], now())


def test_a_receipt_speaks_only_for_the_files_that_it_was_made_with():
    receipts.sign([INDEX], [FIGURE], now())
    report = now(source=INDEX)
    Path(FIGURE).write_text("from another run")
    assert "changed or deleted" in receipts.objection([INDEX], now())
    receipts.sign([INDEX], [FIGURE], now())
    assert now(source=INDEX) != report  # the index is the same, but not what it shows
    Path(FIGURE).unlink()
    assert "changed or deleted" in receipts.objection([INDEX], now())


def test_a_batch_that_was_made_after_an_edit_in_mid_run_is_refused():
    write_scores(BATCH, [], {"receipt": now("edited")})
    receipts.check_recipe(BATCH, "edited")
    with pytest.raises(vl.InputError, match=r"0-1\.parquet was made by another config"):
        receipts.check_recipe(BATCH, "planned")
