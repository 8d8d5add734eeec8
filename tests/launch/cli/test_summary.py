"""What the summary shows, and when it gives which advice."""

import json
import re
from dataclasses import replace

import pytest

from h2swarm import H2SwarmError, Network, generate, optimize
from h2swarm.launch.cli.summary import advice, finish

PATH = generate("path", 40, inputs=1, noise="all")
SPUR = Network([("a", "b"), ("b", "c")], inputs=["a", "b"])


def test_the_figures_before_and_after(capsys):
    """With weight w between the inputs, H2² = (1 + w) / (1 + 2w). The spur adds only cost."""
    result = replace(optimize(SPUR, tol=1e-15), agents=3, messages=1200)
    assert finish(result, as_json=False, out=None) == 0
    text = capsys.readouterr().out
    assert re.search(r"H2² +0\.666667 +0\.794877 +\+19\.2%", text)
    assert re.search(r"weight cost +1 +0\.060486 +-94\.0%", text)
    assert re.search(r"objective +1\.66667 +0\.855363 +-48\.7%", text)
    equal = 0.34781038477993104 / 2**0.5
    assert f"same cost would give H2² = {(1 + equal) / (1 + 2 * equal):.6g}" in text
    assert "3 agents sent 1,200 messages" in text


def test_the_margins_before_and_after(capsys):
    """Two inputs and an edge of weight w have λmax = 1 + 2w. The period bounds w by 2."""
    pair = Network([("a", "b")], inputs=["a", "b"])
    finish(optimize(pair, penalty=0.001, period=0.2001), as_json=False, out=None)
    text = capsys.readouterr().out
    assert re.search(r"longest period +0\.666 s +0\.4 s +-40\.0%", text)
    assert re.search(r"longest delay +0\.523 s +0\.314 s", text)
    assert "holds down 1 of 1 edge" in text


@pytest.mark.parametrize(("penalty", "rose"), [(1, True), (0.001, False)])
def test_a_rise_of_h2_is_explained(capsys, penalty, rose):
    finish(optimize(SPUR, penalty=penalty), as_json=False, out=None)
    assert ("H2 rose" in capsys.readouterr().out) == rose


@pytest.mark.parametrize(
    ("network", "options", "expected"),
    [
        (PATH, {"penalty": 1e-4}, ["Eq. 8 overshot.*--rule monotone"]),
        (PATH, {"penalty": 1e-4, "rule": "monotone"}, []),
        (PATH, {"rule": "monotone", "max_rounds": 0}, ["Not converged.*--max-rounds"]),
        (PATH, {"rule": "monotone", "rounds": 0}, []),
        (SPUR, {}, ["1 of 2 edges ended at the floor.*--min-weight.*--noise all"]),
        (generate("ring", 5, inputs=1), {}, ["No edge carries current.*--noise all"]),
        (Network([], inputs=["a"]), {}, ["There is no edge between followers"]),
    ],
)
def test_advice(network, options, expected):
    notes = list(advice(optimize(network, **options)))
    assert len(notes) == len(expected)
    assert all(map(re.match, expected, notes))


def test_a_network_without_edges_has_a_summary(capsys):
    finish(optimize(Network([], inputs=["a"])), as_json=False, out=None)
    assert re.search(r"objective +0\.5 +0\.5", capsys.readouterr().out)


def test_the_result_is_printed_even_if_the_file_cannot_be_written(tmp_path, capsys):
    result = optimize(SPUR)
    with pytest.raises(H2SwarmError, match="gone"):
        finish(result, as_json=True, out=tmp_path / "gone" / "best.json")
    assert json.loads(capsys.readouterr().out)["objective"] == result.objective


def test_a_small_network_shows_its_weights_with_names_as_text(capsys):
    names = "[red]a[/red]", ":smile:\x1b[2J"
    finish(optimize(Network([names], inputs=names)), as_json=False, out=None)
    assert r"[red]a[/red] - :smile:\x1b[2J   0.3478" in capsys.readouterr().out
