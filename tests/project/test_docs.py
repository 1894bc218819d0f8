"""The manual's examples run, its links lead somewhere, and it names every option."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, code_blocks

import variolab as vl
from variolab.cli import main
from variolab.config import schema
from variolab.config.choices import MethodChoice, MetricChoice
from variolab.config.plan import make_plan
from variolab.models.catalogue import MODELS
from variolab.simulation import vocabulary
from variolab.simulation.splits import SplitKeys

PAGES = [
    ROOT / "README.md",
    *ROOT.glob("docs/*.md"),
    *ROOT.glob("config/**/*.md"),
    ROOT / "results/README.md",
]
TUTORIAL = ROOT / "docs" / "tutorial.md"


def pages(language=None):
    chosen = [page for page in sorted(PAGES) if not language or code_blocks(page, language)]
    chosen = [page for page in chosen if page != TUTORIAL or not language]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    (tmp_path / "config").symlink_to(ROOT / "config")
    monkeypatch.chdir(tmp_path)


@pages("python")
@pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")
def test_python_examples(page):
    code = "".join(code_blocks(page, "python"))
    assert "assert " in code  # the examples check their own results
    exec(code, {"__name__": "example"})


@pages("yaml")
def test_config_examples(page, tmp_path):
    for text in code_blocks(page, "yaml"):
        (tmp_path / "mine.yaml").write_text(text)
        plan = make_plan(ROOT, [tmp_path / "mine.yaml"], {"studies": []}).selection([])
        assert plan.scenarios or plan.datasets


@pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")
def test_the_tutorial(tmp_path):
    example = shutil.copytree(ROOT / "examples", tmp_path / "examples") / "own_estimator"
    for excerpt in code_blocks(TUTORIAL, "yml"):
        assert any(excerpt in path.read_text() for path in example.glob("*.yaml"))
    study, arena, _ = (shlex.split(command) for command in code_blocks(TUTORIAL, "sh"))
    program = Path(sys.executable).with_name("variolab")
    subprocess.run([program, *study[1:], "--config", "replicates=3"], check=True)
    subprocess.run([sys.executable, "-c", "".join(code_blocks(TUTORIAL, "python"))], check=True)
    page = Path("results/report.html").read_text()
    assert re.findall(r'<h2 id="scenarios-([^"]*)"', page) == ["growth", "own", "stress"]
    for names in re.findall(r"^\| (`.*?`) \|", TUTORIAL.read_text(), re.M):
        for name in re.findall(r"\w+", names):
            assert list(Path("results").glob(f"*/growth/{name}.*"))
    assert "results/fits/arena_grid_model1/mix/" in subprocess.check_output(
        [program, *arena[1:], "--dry-run"], text=True, stderr=subprocess.STDOUT
    )


def test_the_meuse_example_prints_what_the_manual_shows(capsys):
    page = ROOT / "docs" / "own-data.md"
    first, *others = "".join(code_blocks(page, "sh")).splitlines()
    assert main(shlex.split(first)[1:]) == 0
    assert capsys.readouterr().out == code_blocks(page, "text")[0]
    assert [main(shlex.split(command)[1:]) for command in others] == [0, 0]


@pages()
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ], anchor


def test_everything_offered_is_documented():
    def missing(names, *pages):
        text = "".join((ROOT / page).read_text("utf-8") for page in pages)
        code = " ".join(re.findall(r"`([^`\n]+)`", text))
        return set(names) - set(re.findall(r"\w+", code))

    methods = [
        f"docs/{page}.md" for page in ("estimators", "auto", "models", "regression", "periods")
    ]
    for kind, where in ((MethodChoice, methods), (MetricChoice, ["docs/metrics.md"])):
        for name in kind.built_in:
            options = kind(name=name).implementation().Options.model_fields
            assert not missing([name, *options], *where)
    assert not missing(MODELS, "docs/models.md")
    assert set(vl.__all__) == set(
        re.findall(r"vl\.(\w+)", (ROOT / "docs/python.md").read_text("utf-8"))
    )
    entries = [
        schema.Config,
        schema.ScenarioEntry,
        SplitKeys,
        schema.DatasetEntry,
        schema.Kriging,
        schema.Extension,
        vocabulary.Term,
    ]
    assert not missing([key for entry in entries for key in entry.model_fields], "config/README.md")
