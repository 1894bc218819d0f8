import json
from types import SimpleNamespace

import pytest
from support import small_scenario

from variolab.runner.job_hashes import job_hash
from variolab.runner.jobs import Jobs
from variolab.runner.resources import Requirements


def test_jobs_do_not_depend_on_the_order_of_keys(plan):
    def backwards(value):
        return (
            {k: backwards(v) for k, v in reversed(value.items())}
            if isinstance(value, dict)
            else value
        )

    trend = {"x": {"term": "linear"}, "u": {"term": "random"}}
    config = {"scenarios": {"s": small_scenario(trend=trend), "t": small_scenario()}}

    def configs(keys):
        jobs = Jobs(plan(**keys))
        stages = [jobs.simulate("s", "0-3"), jobs.fit("s", "wls", "0-3"), jobs.score("s", "0-3")]
        return {(job.rule, job.names): job.config for job in stages + jobs.everything()}

    assert configs(config) == configs(backwards(config))
    assert json.loads(configs(config)["simulate", ("s", "0-3")])["replicates"] == [0, 4]


def test_resources_follow_the_size_and_grow_on_retry(plan):
    many = {"layout": "uniform", "count": 3000, "extent": [1, 1]}
    scenarios = {"small": small_scenario(), "large": small_scenario(sites=many)}
    requirements = Requirements(
        plan(scenarios={k: s | {"estimators": ["reml"]} for k, s in scenarios.items()})
    )
    small, large = (
        SimpleNamespace(scenario=name, estimator="reml", batch="0-99") for name in scenarios
    )
    for asked in (requirements.fit_mb, requirements.fit_minutes, requirements.simulate_mb):
        assert asked(small, 1) < asked(large, 1) == asked(large, 2) / 2


def test_a_job_hash_ignores_where_files_were_found_but_no_option_of_ones_own():
    def digest(folder, of_method="a/table.csv", of_layout="a/sites.txt", of_truth="a/curve.txt"):
        method = {"name": "mine:f", "folder": folder, "options": {"path": of_method}}
        entry = {"path": f"{folder}/data.csv", "kriging": {"targets": f"{folder}/grid.csv"}}
        entry["rasters"] = {"height": f"{folder}/dem.tif"}
        world = {
            "folders": {"mine:sites": folder},
            "sites": {"layout": "mine:sites", "path": of_layout},
            "truth": {"model": "mine:curve", "test": of_truth},
        }
        dataset = {"entry": entry, "estimators": {"entry": method}}
        made = job_hash(json.dumps({"datasets": {"world": dataset}, "world": world}))
        assert made.folders == (folder,)
        return made.digest

    assert digest("/scratch/me") == digest(".")
    assert digest(".") != digest(".", of_method="b/table.csv")
    assert digest(".") != digest(".", of_layout="b/sites.txt")
    assert digest(".") != digest(".", of_truth="b/curve.txt")


@pytest.mark.parametrize(
    ("wanted", "drawn"), [(True, {"alone", "s_range-1", "s_range-2"}), (False, {"alone"})]
)
def test_the_figures_of_a_sweeps_scenarios_may_be_skipped(plan, wanted, drawn):
    scenarios = {"alone": small_scenario(), "s": small_scenario(sweep={"truth.range": [1, 2]})}
    last = Jobs(plan(scenarios=scenarios, scenario_figures=wanted)).everything()
    assert {job.names[0] for job in last if job.rule == "render_scenario"} == drawn
    assert "render_sweep" in {job.rule for job in last}
