"""The manual's commands and the examples, run as a reader would."""

import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import h2swarm
from h2swarm.launch.cli.main import COMMANDS
from support.cases import ROOT
from support.commands import free_port
from support.commands import h2swarm as command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.M | re.S)
# What needs containers, other hosts or a browser is run by tests/testbed and tests/dashboard, and
# setting up is what CI does.
ELSEWHERE = re.compile(r"^(docker|make|pip|token=)|--dashboard", re.M)


def blocks_of(page):
    blocks = [] if page.name in ("ros.md", "testbeds.md") else BLOCK.findall(page.read_text())
    return [(kind, code) for kind, code in blocks if not ELSEWHERE.search(code)]


def run(program, folder):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run(program, cwd=folder, env=environment, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), (program, done.stderr)
    return done.stdout


@pytest.mark.parametrize("page", list(filter(blocks_of, PAGES)), ids=lambda page: page.name)
def test_the_commands_of_a_page_work_in_order(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    port = str(free_port())  # the usual one may be taken on a developer's machine
    monkeypatch.setenv("H2SWARM_CONNECT", f"127.0.0.1:{port}")
    for kind, code in blocks_of(page):
        shell = ["bash", "-e", "-o", "pipefail"] if kind == "sh" else [sys.executable]
        run([*shell, "-c", code.replace(":7400", f":{port}")], tmp_path)


def numbers(example):
    printed = run([sys.executable, ROOT / "examples" / example], ROOT)
    return [list(map(float, re.findall(r"\d+\.\d+", line))) for line in printed.splitlines()]


def test_well_chosen_listeners_beat_the_corners():
    *added, bound, corners = numbers("where_to_listen.py")
    assert added == sorted(added, reverse=True)
    assert bound <= added[3] < corners


def test_tuned_weights_beat_equal_ones_at_every_price():
    rows = [row[-2:] for row in numbers("price_of_quiet.py")[1:]]
    assert [tuned < equal for tuned, equal in rows] == [True] * 5


def test_the_swarm_wins_back_part_of_its_worst_loss():
    whole, hurt, adapted = numbers("worst_loss.py")
    assert whole < adapted < hurt


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [p.name for p in PAGES[1:] if f"(docs/{p.name})" not in PAGES[0].read_text()] == []


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text()
    for name in h2swarm.__all__:
        assert getattr(h2swarm, name).__doc__
        assert re.search(rf"`{name}[`(]", manual), name


def test_every_command_has_examples_and_is_in_the_manual():
    manual = (ROOT / "docs" / "command-line.md").read_text()
    for name, module in COMMANDS.items():
        assert (
            f"h2swarm {name}" in getattr(import_module(f"h2swarm.launch.cli.{module}"), name).help
        )
        assert f"`{name}" in manual
    listed = command("--help").stdout.partition("Commands:")[2]
    assert re.findall(r"^  (\w+)", listed, re.M) == list(COMMANDS)
