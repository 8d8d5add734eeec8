"""How many agents a simulated swarm has."""

import os

import pytest

from h2swarm import generate, write
from h2swarm.runtime.options import SwarmOptions
from h2swarm.runtime.plan.placement import fit_options
from support.commands import h2swarm


@pytest.mark.parametrize("cores", [2, 64])
def test_the_simulator_takes_no_notice_of_the_machines_cores(cores, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: cores)
    for size, agents in (300, None), (2_002, 8):
        options = fit_options(generate("ladder", size), SwarmOptions(launches=True), simulated=True)
        assert options.agents == agents


def test_a_plan_may_name_one_of_300_simulated_followers(tmp_path):
    network, plan = tmp_path / "net.json", tmp_path / "plan.toml"
    write(generate("ladder", 300), network)
    plan.write_text('fault = [{kind = "kill", agent = "299"}]')
    words = network, "--faults", plan, "--rounds", 1
    assert "Agent '299' is back" in h2swarm("run", *words, "--backend", "virtual").stderr
