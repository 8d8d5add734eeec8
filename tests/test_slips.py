"""Every public name answers a slip with InputError, those still to come included."""

import inspect
import pickle
from dataclasses import is_dataclass

import networkx as nx
import numpy as np
import pytest

import h2swarm
from h2swarm import InputError

NETWORK = h2swarm.Network([("a", "b"), ("b", "c")], inputs=["a", "c"])
SOUND = {
    "network": NETWORK,
    "source": NETWORK,
    "edges": NETWORK.edges,
    "inputs": ["a", "c"],
    **dict.fromkeys(["a", "input", "name"], "a"),
    "b": "b",
    "address": "tcp://127.0.0.1:7400",
    "path": "network.json",
    "kind": "ladder",
    "size": 4,
    "action": "add-edges",
    "count": 1,
    "runs": 30,
    "weights": [1.0, 2.0],
    "node": 0,
    "nodes": 2,
}
"""By its name, a sound value for each argument that needs one."""
SLIPS = [None, "x.json", 2.5, object(), [None], nx.path_graph(3)]
PUBLIC = {name: getattr(h2swarm, name) for name in h2swarm.__all__}
CALLED = [
    name
    for name, value in PUBLIC.items()
    if not (is_dataclass(value) or (inspect.isclass(value) and issubclass(value, Exception)))
]
CONTEXTS = [name for name, value in PUBLIC.items() if hasattr(value, "__aenter__")]


def sound_arguments(function):
    parameters = inspect.signature(function).parameters.values()
    needed = {p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_POSITIONAL}
    needed |= {h2swarm.Network: {"inputs"}, h2swarm.simulate: {"runs"}}.get(function, set())
    return {name: SOUND.get(name, "a") for name in needed}


def escapes(function):
    """The slips that end in any other error than ours."""
    for name, parameter in inspect.signature(function).parameters.items():
        for slip in SLIPS:
            try:
                if parameter.kind is parameter.VAR_POSITIONAL:
                    function(1.0, slip)
                else:
                    function(**sound_arguments(function) | {name: slip})
            except InputError:
                pass
            except Exception as error:
                yield f"{name}={slip!r}: {error!r}"


@pytest.mark.parametrize("name", CALLED)
def test_a_wrong_type_for_any_argument(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    h2swarm.write(NETWORK, SOUND["path"])
    assert list(escapes(PUBLIC[name])) == []


def test_a_wrong_type_for_a_method():
    assert [
        *escapes(NETWORK.with_weights),
        *escapes(h2swarm.decompose(NETWORK, "a").depth_within),
    ] == []


@pytest.mark.parametrize("name", CONTEXTS)
async def test_outside_async_with(name):
    made = PUBLIC[name](**sound_arguments(PUBLIC[name]))
    for title, _ in inspect.getmembers(type(made), inspect.iscoroutinefunction):
        if not title.startswith("_"):
            method = getattr(made, title)
            with pytest.raises(InputError, match=f"async with h2swarm.{name}"):
                await method(**sound_arguments(method))
    if hasattr(made, "__aiter__"):
        with pytest.raises(InputError, match="not been started"):
            aiter(made)


async def test_a_client_inside_and_after_async_with():
    async with h2swarm.Client(SOUND["address"]) as client:
        with pytest.raises(InputError, match="a number as `weight`, not None"):
            await client.add_edge("a", "b", None)
    with pytest.raises(InputError, match="has been closed"):
        await client.status()


def test_the_way_to_a_network_is_named():
    with pytest.raises(InputError, match=r"not a value of type Graph\. Make one with h2swarm\.Net"):
        h2swarm.Swarm(nx.path_graph(3))
    with pytest.raises(InputError, match=r"not 'file\.json'\. Read a file with h2swarm\.read"):
        h2swarm.Swarm("file.json")


async def test_numpy_numbers_are_numbers():
    options = {"agents": np.int64(2), "rounds": np.uint8(3), "heartbeat_timeout": np.float32(30)}
    async with h2swarm.Swarm(NETWORK, **options) as swarm:
        await swarm.result()
    result = await swarm.result()
    assert (result.agents, result.rounds) == (2, 3)


def test_public_names_can_go_to_another_process():
    assert pickle.loads(pickle.dumps(PUBLIC)) == PUBLIC
