"""A coordinator and its agents as separate commands on loopback, as on a testbed."""

import asyncio
import json

from h2swarm import Client
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.launch.cli.client import to_json
from support.cases import exact_network
from support.commands import free_port
from support.simulation import simulate
from support.waiting import LIMIT, until

NESTED = exact_network("nested")


def undisturbed_weights(rounds=None):
    return list(
        map(list, simulate(NESTED, settings=OptimizerSettings(rounds=rounds)).result.weights)
    )


class Lab:
    def __init__(self, start, network_file):
        self.address = f"tcp://127.0.0.1:{free_port()}"
        self._start, self._file = start, network_file

    def coordinator(self, *options, **how):
        return self._start(
            "coordinator", self._file, "--bind", self.address, "--json", *options, **how
        )

    def agent(self, *options, **how):
        return self._start("agent", "--connect", self.address, *options, **how)

    def agents(self, names, *options):
        """One command, which forks a process for each."""
        return self.agent(*(word for name in names for word in ("--name", name)), *options)

    def status(self, secret_file=None):
        """What `h2swarm status --json` prints, without the start-up of a command."""

        async def ask():
            async with Client(self.address, secret_file=secret_file, timeout=LIMIT) as client:
                return await client.status()

        return json.loads(json.dumps(to_json(asyncio.run(ask()))))

    def status_when(self, condition, secret_file=None):
        return until(lambda: condition(status := self.status(secret_file)) and status)
