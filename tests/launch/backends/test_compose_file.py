"""What `h2swarm compose` writes, read without Docker."""

import json
from itertools import pairwise

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from h2swarm import InputError, Network, generate, write
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.core.network.formats.document import to_document
from h2swarm.launch.backends.compose import compose_file, service_names
from support.cases import ROOT
from support.commands import h2swarm


def substituted(text):
    """As Compose hands it on. A lone `$` would be a variable."""
    assert "$" not in text.replace("$$", "")
    return text.replace("$$", "$")


def network_in(services):
    environment = services["coordinator"]["environment"]
    parts = [substituted(part) for name, part in environment.items() if name.startswith("NETWORK")]
    assert all(len(part) < 2**17 - 20 for part in parts)
    return json.loads("".join(parts))


def test_the_checked_in_file_is_the_commands_output():
    assert h2swarm("compose").stdout == (ROOT / "docker-compose.yml").read_text()


@given(st.lists(st.text() | st.text("aA$'\"\\ :#,{x-"), min_size=2, max_size=8, unique=True))
def test_any_names_survive(names):
    network = Network(pairwise(names), inputs=names[:1], noise=names[1:])
    text = compose_file(network, OptimizerSettings())
    services = yaml.safe_load(text.encode("ascii"))["services"]
    assert network_in(services) == to_document(network)
    words = [substituted(agent["command"][0]) for agent in list(services.values())[1:]]
    assert words == ["--count=1" if "\0" in name else f"--name={name}" for name in names]


def test_service_names_are_plain_and_distinct():
    roles = ["Zoë", "zoe", "ZOE 2", "$", "北", "coordinator", "x-ray", "a" * 99]
    assert service_names(roles) == [
        *("zoe", "zoe_2", "zoe_2_2", "follower", "follower_2", "coordinator_2", "x_ray", "a" * 32)
    ]


def test_only_the_coordinator_builds_and_only_loopback_is_published():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert services.pop("moving")["ports"][0].startswith("127.0.0.1:")
    assert [name for name, service in services.items() if "build" in service] == ["coordinator"]
    (port,) = (port for service in services.values() for port in service.get("ports", ()))
    assert port.startswith("127.0.0.1:")


def test_options_reach_the_coordinator_and_get_a_journal_of_their_own(nested_file, tmp_path):
    out = tmp_path / "lab.yml"
    h2swarm("compose", nested_file, "--rule", "monotone", "--agents", 2, "--out", out)
    services = yaml.safe_load(out.read_text())["services"]
    assert list(services) == ["coordinator", "agent_1", "agent_2"]
    plain = yaml.safe_load(h2swarm("compose", nested_file).stdout)["services"]
    added = {*services["coordinator"]["command"]} - {*plain["coordinator"]["command"]}
    assert {word.partition("/")[0] for word in added} == {
        "--rule=monotone",
        "--agents=2",
        "--join-timeout=62",
        "--state=",
    }


def test_reading_options_hold_for_the_demo():
    services = yaml.safe_load(h2swarm("compose", "--noise", "all").stdout)["services"]
    assert network_in(services)["noise"] == "all"


def test_too_many_containers_for_the_arp_table_get_a_note(tmp_path):
    write(generate("ladder", 200), tmp_path / "net.json")
    assert "gc_thresh3=2800" in h2swarm("compose", tmp_path / "net.json").stderr
    assert "ARP" not in h2swarm("compose", tmp_path / "net.json", "--agents", 146).stderr


def test_a_large_network_is_packed_and_cut_into_variables():
    network = generate("ladder", 5_000)
    with pytest.raises(InputError, match="--agents"):
        compose_file(network, OptimizerSettings())
    services = yaml.safe_load(compose_file(network, OptimizerSettings(), agents=4))["services"]
    assert "NETWORK_2" in services["coordinator"]["environment"]
    assert network_in(services) == to_document(network)
    with pytest.raises(InputError, match="too large"):
        compose_file(generate("ladder", 50_000), OptimizerSettings(), agents=4)


def test_gossip_has_followers_that_obey_an_observer_without_a_journal():
    services = yaml.safe_load(h2swarm("compose", "--method", "gossip").stdout)["services"]
    observer, _ = services.pop("coordinator")["command"], services.pop("moving")
    assert {"--method=gossip", "--tol=1e-05"} <= {*observer}
    assert [word for word in observer if word.startswith(("--state", "--pace"))] == []
    assert {tuple(service["entrypoint"][1:4]) for service in services.values()} == {
        ("gossip", "--observer=tcp://coordinator:7400", "--obey")
    }
    with pytest.raises(InputError, match="nothing to place or to pack"):
        compose_file(generate("path", 3), OptimizerSettings(), 2, "gossip")
