"""The package as users get it: built, and installed outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import typer

import cfdlink
from cfdlink.cli.groups import GROUPS
from cfdlink.cli.main import app

ROOT = Path(__file__).resolve().parents[2]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that uncommitted changes are tested too."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("cfdlink", "templates", "examples", "scans"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "out"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    for command in ("init -q", "add .", "-c user.name=test -c user.email=test@example.org commit -qm test"):
        call("git", *command.split(), cwd=folder)
    return folder


@pytest.mark.openfoam
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_when_installed(repository, tmp_path, source):
    requirement = f"git+{repository.as_uri()}"
    if source == "wheel":
        call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, repository)
        (requirement,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", site, requirement)

    # -S leaves out the editable install, while the libraries still come from this environment.
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    python, where = (sys.executable, "-S"), {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": path}}
    assert call(*python, "-c", "import cfdlink; print(cfdlink.__file__)", **where).startswith(str(site))
    call(*python, site / "bin/cfdlink", "example", "start", **where)
    flags = ("--re", "2e4", "--direction", "forward", "--refinement", "0.5", "--json")
    result = json.loads(call(*python, site / "bin/cfdlink", "run", "start/studies/drawing.toml", *flags, **where))
    assert result["points"][0]["converged"] and (tmp_path / result["report"]).is_file()


def test_copying_the_examples_never_overwrites_a_users_file(tmp_path, cli):
    assert cli("example", tmp_path).status == cli("example", tmp_path).status == 0
    study = tmp_path / "studies/crimp.toml"
    study.write_text("mine")
    outcome = cli("example", tmp_path)
    assert outcome.status == 2 and "crimp.toml" in outcome.err and study.read_text() == "mine"


def test_help_loads_no_heavy_library():
    script = "import sys, cfdlink.cli.main as cli\ntry: cli.main(['--help'])\nexcept SystemExit: print(*sys.modules)"
    heavy = {"numpy", "scipy", "CoolProp", "gmsh", "pyvista", "matplotlib", "pint", "pydantic", "fluids", "jinja2"}
    assert not heavy & set(call(sys.executable, "-c", script).split())


def test_help_lists_every_command_once_by_its_job_in_whole_sentences(cli):
    listing = cli("--help").out.partition(next(iter(GROUPS)))[2]
    entries = re.findall(r"^  ([a-z0-9-]+) +(.*(?:\n {4,}.*)*)", listing, re.MULTILINE)
    names = [name for name, _ in entries]
    assert names[:3] == ["scan", "run", "line"] and sorted(names) == sorted(typer.main.get_command(app).commands)
    assert names == [name for group in GROUPS.values() for name in group]
    assert [name for name, text in entries if not re.fullmatch(r"[A-Z].*[^.]\.", text, re.DOTALL)] == []


@pytest.mark.parametrize("name", cfdlink.__all__)
def test_each_public_name_exists_and_is_in_the_manual(name):
    assert getattr(cfdlink, name).__name__ == name
    assert f"`{name}`" in (ROOT / "docs/api.md").read_text()
