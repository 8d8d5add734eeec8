from contextlib import AsyncExitStack
from dataclasses import dataclass

import pytest
from aiohttp import ClientSession

from h2swarm import Network
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.launch.backends.processes import LocalHosts
from h2swarm.launch.dashboard.server import Dashboard
from h2swarm.launch.embedding.swarm import LOOPBACK
from h2swarm.runtime.options import SwarmOptions
from h2swarm.runtime.transport.coordinator_service import CoordinatorService
from support.waiting import eventually

KITE = Network(
    [("a", "b", 1.5), ("b", "c", 2), ("c", "b", 0.5), ("a", "c", 1), ("c", "boss", 3)],
    inputs=["a"],
    leaders=["boss"],
)


@dataclass
class Served:
    """A coordinator with its page's server, and a client of that."""

    service: CoordinatorService
    dashboard: Dashboard
    session: ClientSession

    async def ask(self, path, method="GET", **options):
        async with self.session.request(method, path, **options) as response:
            return response.status, await response.text()

    async def frame(self, **query):
        async with self.session.get("/api/frame", params=query, raise_for_status=True) as response:
            return await response.json()

    async def frame_where(self, condition, **query):
        async def fitting():
            frame = await self.frame(**query)
            return condition(frame) and frame

        return await eventually(fitting)

    async def at_rest(self):
        return await self.frame_where(lambda frame: frame["state"]["phase"] == "idle")

    async def order(self, action, status=200, **arguments):
        _, token = await self.ask("/api/token")
        body, headers = {"action": action, **arguments}, {"Authorization": f"Bearer {token}"}
        answer = await self.ask("/api/control", "POST", json=body, headers=headers)
        assert answer[0] == status, answer
        return answer[1]


@pytest.fixture
async def serve():
    """Serve a small swarm that stays up. Without `launches`, it waits for agents for ever."""
    async with AsyncExitStack() as stack:

        async def serve(
            network=KITE, *, at=LOOPBACK, keys=None, controls=True, rounds=None, names=(), **options
        ):
            options = SwarmOptions(**{"follow": True} | options)
            hosts = LocalHosts() if options.launches else None
            settings = OptimizerSettings(rule="monotone", rounds=rounds)
            service = await stack.enter_async_context(
                CoordinatorService(
                    network, settings, options, bind=LOOPBACK, keys=keys, hosts=hosts
                )
            )
            dashboard = await stack.enter_async_context(
                Dashboard(service, at, controls=controls, names=names)
            )
            session = await stack.enter_async_context(ClientSession(dashboard.url.split("?")[0]))
            return Served(service, dashboard, session)

        yield serve
