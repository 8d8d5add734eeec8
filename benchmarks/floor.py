"""The floor: a swarm's messages, replayed on blocking sockets with no other work.

A signal's *level* is the number of hops on the longest chain that leads to it. What one agent sends
to one peer on one level is one frame, of the size that the codec gives it, and it is sent once the
frames of the levels below have arrived. Reports, commits, the window and the encryption (CURVE)
are the swarm's.
"""

import multiprocessing
import struct
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from multiprocessing.connection import Connection

import zmq

from h2swarm import Network
from h2swarm.protocol import codec
from h2swarm.protocol.messages import COORDINATOR, Commit, Message, Report, Values
from h2swarm.protocol.timing import WINDOW
from h2swarm.runtime.options import SwarmOptions
from h2swarm.runtime.plan.methods import make_plan
from h2swarm.runtime.plan.placement import make_shares, step_roles
from h2swarm.runtime.transport.security import Keys

from .rounds import WARM_UP

_HEADER = struct.Struct("ii")  # round and level
_COMMIT = -1
_STAMP = "1234abcd", 1, 100, "name"
_KEYS = Keys.throwaway()


@dataclass
class _Script:
    """One agent's round."""

    sends: dict[int, list[tuple[str, bytes]]] = field(default_factory=lambda: defaultdict(list))
    arrivals: Counter[int] = field(default_factory=Counter)
    report: bytes = b""


def floor_time(network: Network, method: str, rounds: int) -> tuple[float, float]:
    """Seconds and messages a round."""
    scripts, total = _scripts(network, method), WARM_UP + rounds + 1
    fork, pipes, processes = multiprocessing.get_context("fork"), {}, []
    for name, script in scripts.items():
        pipes[name], theirs = fork.Pipe()
        processes.append(fork.Process(target=_agent, args=(script, total, theirs), daemon=True))
        processes[-1].start()
    with zmq.Context() as context:
        inbox = _listen(context)
        addresses = {name: pipe.recv() for name, pipe in pipes.items()}
        addresses[COORDINATOR] = inbox.last_endpoint
        for pipe in pipes.values():
            pipe.send(addresses)
        agents = [_connect(context, addresses[name]) for name in scripts]
        commit, reports, times = _padding(Commit(*_STAMP, 108, 0.1)), Counter[int](), []
        for number in range(total):
            while reports[number] < len(agents):
                inbox.recv()
                reports[_HEADER.unpack_from(inbox.recv())[0]] += 1
            times.append(time.perf_counter())
            if number % (WINDOW // 2) == WINDOW // 2 - 1:
                for agent in agents:
                    agent.send(_HEADER.pack(number, _COMMIT) + commit)
        context.destroy(linger=0)
    for process in processes:
        process.kill()
        process.join()
    frames = sum(script.arrivals.total() + 1 + 2 / WINDOW for script in scripts.values())
    return (times[-1] - times[WARM_UP]) / rounds, frames


def _agent(script: _Script, rounds: int, pipe: Connection) -> None:
    context = zmq.Context()
    inbox = _listen(context)
    pipe.send(inbox.last_endpoint)
    addresses = pipe.recv()
    peers = {COORDINATOR, *(peer for sends in script.sends.values() for peer, _ in sends)}
    links = {peer: _connect(context, addresses[peer]) for peer in peers}
    levels = sorted({*script.sends, *script.arrivals})
    arrived: dict[tuple[int, ...], int] = defaultdict(int)

    def wait_for(key: tuple[int, int], count: int) -> None:
        while arrived[key] < count:
            inbox.recv()
            arrived[_HEADER.unpack_from(inbox.recv())] += 1

    for number in range(rounds):
        if number >= WINDOW and number % (WINDOW // 2) == 0:
            wait_for((number - WINDOW // 2 - 1, _COMMIT), 1)
        for level in levels:
            for peer, padding in script.sends.get(level, ()):
                links[peer].send(_HEADER.pack(number, level) + padding)
            wait_for((number, level), script.arrivals.get(level, 0))
        links[COORDINATOR].send(_HEADER.pack(number, 0) + script.report)
    pipe.recv()  # stay, so that the last frames leave


def _listen(context: zmq.Context) -> zmq.Socket:
    socket = context.socket(zmq.ROUTER)
    socket.backlog = 4_096
    _KEYS.secure_server(socket)
    socket.bind("tcp://127.0.0.1:*")
    return socket


def _connect(context: zmq.Context, address: bytes) -> zmq.Socket:
    socket = context.socket(zmq.DEALER)
    _KEYS.secure_client(socket)
    socket.connect(address.decode())
    return socket


def _padding(message: Message) -> bytes:
    return codec.encode(message)[_HEADER.size :]


def _scripts(network: Network, method: str) -> dict[str, _Script]:
    plan = make_plan(network, method)
    roles = step_roles(plan, network, SwarmOptions())
    shares = make_shares(plan, roles, dict.fromkeys(roles, ""), network.weights.tolist())
    maker, needs = {}, {}
    for step, role in zip(plan.steps, roles, strict=True):
        for signal in step.outputs:  # a weight is there when the round starts
            maker[signal], needs[signal] = role, () if step.updates else step.inputs
    level: dict[int, int] = {}
    for signal in TopologicalSorter(needs).static_order():
        hops = (level[need] + (maker[need] != maker[signal]) for need in needs[signal])
        level[signal] = max(hops, default=0)

    scripts = {name: _Script() for name in shares}
    for name, share in shares.items():
        scripts[name].report = _padding(Report(*_STAMP, (0.5,) * len(share.reported), False))
        for peer in share.peers:
            for height in {level[signal] for signal in peer.exports}:
                signals = tuple(signal for signal in peer.exports if level[signal] == height)
                numbers = (0.5,) * sum(2 * plan.sizes.get(signal, 0) or 1 for signal in signals)
                frame = _padding(Values(*_STAMP, signals, numbers, False))
                scripts[name].sends[height].append((peer.name, frame))
                scripts[peer.name].arrivals[height] += 1
    return scripts
