import json

import pytest
from click.testing import CliRunner

from h2swarm import Network, optimize
from h2swarm.launch.cli import moving
from h2swarm.launch.cli.swarm import demo


@pytest.mark.parametrize(("words", "method"), [([], "gossip"), (["--method=sweep"], "sweep")])
def test_the_moving_demo_ends_at_the_optimum_of_where_it_stops(
    words, method, monkeypatch, tmp_path
):
    monkeypatch.setattr(moving, "_WALK", 4.0)
    (plan := tmp_path / "plan.toml").write_text('[[fault]]\nkind = "drop"\nrate = 0.01\n')
    words = ["--moving", "--backend=virtual", "--rule=monotone", f"--faults={plan}", *words]
    result = json.loads(CliRunner().invoke(demo, [*words, "--json"], catch_exceptions=False).stdout)
    told = " ".join(event["text"] for event in result["events"])
    assert "followers moved" in told
    assert "drop 1%" in told
    assert (result["method"], result["converged"]) == (method, True)
    last = Network(result["weights"], inputs=["hawk", "wren", "tern"], noise="all")
    assert result["objective"] == pytest.approx(optimize(last).objective, rel=1e-5)
