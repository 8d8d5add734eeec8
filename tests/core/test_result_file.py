"""Results survive being stored, in this release and in later ones."""

import json
from dataclasses import replace

import pytest

from h2swarm import InputError, Network, optimize
from h2swarm.core.circuit.result import Event
from h2swarm.core.result_file import VERSION, read_result
from support.cases import SAMPLES
from support.results import to_json

EDGES = [("b", "a", 2), ("a", "b", 1), ("b", "c", 0.5), ("c", "boss", 3)]
NETWORK = Network(EDGES, inputs=["a"], leaders=["boss"], noise=["b"], positions={"a": (0, 1)})
RESULT = optimize(NETWORK, rule="monotone", penalty=2, max_weight=1.5, rounds=2)
SWARM = replace(
    RESULT,
    start=Network([*EDGES, ("c", "lost")], inputs=["a"], leaders=["boss"]),
    agents=4,
    messages=24,
    resends=2,
    rejected=1,
    events=(Event(0.5, 1, "loss", "'lost' left the network"),),
)


def stored(document, folder, encoding="utf-8"):
    path = folder / "result.json"
    path.write_text(json.dumps(document), encoding)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"], ids=["a shell", "PowerShell"])
@pytest.mark.parametrize("result", [RESULT, SWARM], ids=["one process", "changed swarm"])
def test_nothing_is_lost(result, encoding, tmp_path):
    again = read_result(stored(to_json(result), tmp_path, encoding))
    assert to_json(again) == to_json(result)
    assert again.start.edges == result.start.edges
    for name in "settings", "history", "events", "agents", "messages", "resends", "weights":
        assert getattr(again, name) == getattr(result, name)


def test_only_a_swarm_has_agents():
    only = {"agents", "messages", "resends", "rejected", "events"}
    assert to_json(SWARM).keys() - to_json(RESULT).keys() == only


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_every_version_opens(version):
    alone = read_result(SAMPLES / "results" / f"v{version}.json")
    assert alone.objective == pytest.approx(RESULT.objective, rel=1e-12)
    assert (alone.start.edges, alone.settings) == (NETWORK.edges, RESULT.settings)
    swarm = read_result(SAMPLES / "results" / f"v{version}-swarm.json")
    assert (swarm.events, swarm.start.followers) == (SWARM.events, SWARM.start.followers)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"version": VERSION + 1}, "Upgrade h2swarm"),
        ({"format": None}, "is not a result"),
        ({"history": []}, "history is empty"),
        ({"history": [{"round": 0}]}, "lacks 'h2_squared'"),
        ({"history": 7}, "Cannot use the result"),
        ({"settings": {"penalty": -1}}, "must be a positive number"),
        ({"start": {"weights": [1]}}, "Expected 3 weights"),
        ({"network": []}, "A network is a JSON object"),
    ],
    ids=str,
)
def test_a_damaged_or_newer_result_is_refused(damage, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_result(stored(to_json(RESULT) | damage, tmp_path))


def test_a_missing_or_truncated_file_is_refused(tmp_path):
    path = tmp_path / "result.json"
    with pytest.raises(InputError, match="No such file"):
        read_result(path)
    path.write_text(json.dumps(to_json(RESULT))[:100])
    with pytest.raises(InputError, match="is not JSON"):
        read_result(path)
