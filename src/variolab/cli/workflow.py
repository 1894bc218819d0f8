"""`variolab init` and `variolab run`: the workflow, away from a checkout."""

import argparse
import os
from pathlib import Path
from typing import Any

from variolab.errors import InputError
from variolab.runner.home import home, snakefile
from variolab.runner.launch import PROGRESS_VARIABLE

CONFIG = "config.yaml"


def describe(commands: Any) -> None:
    init = commands.add_parser("init", help=f"write a commented {CONFIG} to start from")
    init.add_argument("folder", nargs="?", default=".", type=Path, metavar="DIR")
    init.set_defaults(action=lambda parsed: _init(parsed.folder))
    commands.add_parser(
        "run",
        help="run the workflow in the current folder",
        usage="variolab run [SNAKEMAKE ARGUMENTS] [STUDY ...]",
        description=f"Run the workflow here, with {CONFIG} if there is one, and by default on all "
        "cores. Every argument goes to Snakemake; slurm and cluster-generic name the shipped "
        "profiles. Snakemake's full log goes to .snakemake/log/.",
        epilog="example: variolab run huang2011 --cores 4 --config replicates=5",
    )


def _init(folder: Path) -> None:
    from variolab.datafiles.atomic import write_text

    target = folder / CONFIG
    if target.exists():
        raise InputError(f"{target} exists already, and is left as it is")
    write_text(target, (home() / "config" / "starter.yaml").read_text("utf-8"))
    there = "" if folder.resolve() == Path.cwd() else f" in {folder}"
    print(f"Wrote {target}. Edit it, then run `variolab run`{there}.")


def run(arguments: list[str]) -> None:
    """Run Snakemake in this process. It sets the exit status."""
    from snakemake.cli import main

    os.environ[PROGRESS_VARIABLE] = "1"
    main(snakemake_arguments(arguments))


def snakemake_arguments(arguments: list[str]) -> list[str]:
    parser = argparse.ArgumentParser("variolab run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", type=Path)
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    parser.add_argument("--profile", action="append", default=[])
    parser.add_argument("--cores", "-c", nargs="?", const="all")
    known, rest = parser.parse_known_args(arguments)
    files = known.configfile
    if not files and (known.directory / CONFIG).is_file():
        files = [known.directory / CONFIG]
    own = ["--configfile", *(str(_readable(path)) for path in files)] if files else []
    own += [f"--snakefile={snakefile()}", f"--directory={known.directory}"]
    for profile in known.profile:
        shipped = home() / "workflow" / "profiles" / profile.removeprefix("workflow/profiles/")
        is_shipped = shipped.is_dir() and not Path(profile).exists()
        own.append(f"--profile={shipped if is_shipped else profile}")
    limited = known.profile or any(argument.startswith(("-j", "--jobs")) for argument in rest)
    if known.cores or not limited:
        own.append(f"--cores={known.cores or 'all'}")
    return own + rest


def _readable(path: Path) -> Path:
    """Return the path of a config file, or of a copy in UTF-8, which Snakemake needs.

    The file is checked here, since Snakemake's errors name no line.
    """
    from variolab.config.files import read_yaml, yaml_text
    from variolab.datafiles.atomic import write_text

    empty = not read_yaml(path)
    text = "{}" if empty else yaml_text(path)
    if text.encode() == path.read_bytes():
        return path
    copy = path.with_name(f".{path.name}.utf8")
    write_text(copy, text)
    return copy
