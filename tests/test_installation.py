"""The project as pip installs it, away from this checkout."""

import json
import shutil
import subprocess
import sys
import zipfile

import pytest

from support.cases import ROOT

FOLDERS = {"api": "h2swarm"} | {
    f: f"h2swarm/{f}" for f in ("core", "protocol", "runtime", "launch")
}


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy, so that the build leaves nothing here and finds nothing stale."""
    copy = tmp_path_factory.mktemp("source")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(
        sys.executable,
        "-m",
        "pip",
        "wheel",
        "--no-deps",
        "--no-build-isolation",
        "-w",
        folder,
        source,
    )
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_source_and_static_file(source, wheel):
    expected = {
        f"{package}/{path.relative_to(source / folder)}"
        for folder, package in FOLDERS.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    assert {
        name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name
    } == expected


@pytest.mark.long
@pytest.mark.timeout(900)
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_from_a_fresh_environment(origin, source, wheel, tmp_path):
    if origin == "git":
        git = "git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"
        run(*git, "init")
        run(*git, "add", *FOLDERS, "pyproject.toml", "README.md", "LICENSE")
        run(*git, "commit", "--message", "The source")
    run(sys.executable, "-m", "venv", tmp_path / "env")
    run(
        tmp_path / "env/bin/pip",
        "install",
        wheel if origin == "wheel" else f"git+{source.as_uri()}",
    )
    result = json.loads(run(tmp_path / "env/bin/h2swarm", "demo", "--json", cwd=tmp_path))
    assert (result["converged"], result["agents"]) == (True, 12)
