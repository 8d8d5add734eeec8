"""The real image and Compose files, on a machine that can pull no image."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile

import pytest

from support.cases import ROOT
from support.commands import free_port
from support.means import require

BASE = "h2swarm-test-base:bookworm"
"""Stands in for the official Python image. It takes minutes to make, so it is kept."""
_BASE_PYTHON = "3.11"
_MARK = "h2swarm.test=yes"
"""Whatever is built on the base inherits this label."""

COMPOSES = {"v1": ["docker-compose"], "v2": ["docker", "compose"]}


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-4000:]}{done.stderr[-4000:]}"
    return done.stdout


def works(*command):
    return (
        bool(shutil.which(command[0]))
        and not subprocess.run(command, capture_output=True).returncode
    )


def require_docker():
    require("docker", works("docker", "info"), "no Docker daemon answers")


def require_compose(generation):
    """`docker-compose` may be either generation. Machines seldom have both."""
    present = {
        "v1": works("docker-compose", "version")
        and run("docker-compose", "version", "--short").startswith("1."),
        "v2": works("docker", "compose", "version"),
    }
    require("docker", any(present.values()), "Compose is not installed")
    require(f"compose-{generation}", present[generation], f"Compose {generation} is not installed")


def newest_compose():
    return "v2" if works("docker", "compose", "version") else "v1"


def make_base():
    if works("docker", "image", "inspect", BASE):
        return
    able = shutil.which("debootstrap") and os.geteuid() == 0
    require("docker", able, "the base image needs debootstrap and root")
    with tempfile.TemporaryDirectory() as scratch:
        root, archive = f"{scratch}/root", f"{scratch}/root.tar"
        run("debootstrap", "--variant=minbase", "--include=python3,python3-venv", "bookworm", root)
        run("tar", "-C", root, "--exclude=./var/cache/apt", "-cf", archive, ".")
        run("docker", "import", "--change", f"LABEL {_MARK}", archive, BASE)


def remove_build_stages():
    run("docker", "image", "prune", "--force", "--filter", f"label={_MARK}")


def copy_checkout(target):
    """A checkout with its wheels/ filled, as in a lab without internet."""
    shutil.copytree(ROOT, target, ignore=shutil.ignore_patterns(".venv", ".git", "build", "*.whl"))
    tomllib = pytest.importorskip("tomllib")  # markers would pick the wheels of Python 3.10
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needs = project["project"]["dependencies"] + project["build-system"]["requires"]
    download = f"-m pip download --only-binary :all: --python-version {_BASE_PYTHON} --dest wheels"
    run(sys.executable, *download.split(), *needs, cwd=target)


class Project:
    """One Compose file under a project name of its own."""

    def __init__(self, generation, file, image):
        self.name, self.port = f"h2swarm-test-{secrets.token_hex(4)}", free_port()
        self._command = [*COMPOSES[generation], "--file", file, "--project-name", self.name]
        self._environment = os.environ | {
            "H2SWARM_BASE": BASE,
            "H2SWARM_IMAGE": image,
            "H2SWARM_PORT": str(self.port),
            "H2SWARM_MOVING_PORT": str(free_port()),
            "COMPOSE_HTTP_TIMEOUT": "300",
        }

    def compose(self, *arguments):
        return run(*self._command, *arguments, env=self._environment)

    def containers(self, service=None):
        labels = {"project": self.name} | ({"service": service} if service else {})
        filters = [f"--filter=label=com.docker.compose.{k}={v}" for k, v in labels.items()]
        return run("docker", "ps", "--all", "--quiet", *filters).split()

    def inspect(self, service=None):
        return json.loads(run("docker", "inspect", *self.containers(service)))

    def inside(self, service, *command):
        return run("docker", "exec", *self.containers(service), *command)

    def close(self):
        print(self.compose("logs", "--no-color", "--tail", "40"))  # pytest shows it on failure
        self.compose("--profile", "moving", "down", "--volumes", "--timeout", "1")
