import json
import subprocess
import sys

import pytest

from support.commands import h2swarm


@pytest.fixture
def edges(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target,weight\na,b,1\nb,東京,2\n", encoding="utf-8")
    return tmp_path / "edges.csv"


@pytest.mark.parametrize(
    ("name", "magic"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")]
)
def test_each_format(edges, name, magic):
    out = edges.with_name(name)
    done = h2swarm("plot", edges, "--inputs", "a,東京", "--kind", "tree", "--out", out)
    assert out.read_bytes().startswith(magic)
    assert [line[:20] for line in done.stderr.splitlines()] == ["note: The font lacks"]


def test_the_journal_of_a_run(tmp_path):
    network, state, out = tmp_path / "net.json", tmp_path / "state", tmp_path / "a.svg"
    network.write_text(json.dumps({"edges": [["a", "b"]], "inputs": ["a", "b"]}))
    h2swarm("run", network, "--state", state)
    h2swarm("plot", state, "--kind", "network", "--out", out)
    assert "After: H2² = 0.7949" in out.read_text(encoding="utf-8")


def test_an_unknown_format_is_refused_before_reading(tmp_path):
    assert ".png, .svg" in h2swarm("plot", "none", "--out", tmp_path / "a.gif", code=2).stderr


def test_without_matplotlib_the_error_names_the_extra(edges):
    script = "import sys; sys.modules['matplotlib'] = None; import h2swarm.__main__"
    command = [sys.executable, "-c", script, "plot", edges, "--out", edges.with_suffix(".png")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "extra `plot`" in done.stderr
