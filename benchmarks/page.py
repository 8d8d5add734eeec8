"""What the live page costs an unpaced swarm of real processes.

One swarm runs throughout. In turn it has a server that a bare client asks four times a second, no
server, and the page in Chromium on the same machine. Both viewers have a tree chosen.
"""

import asyncio
import shutil
import statistics
import sys
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext

from aiohttp import ClientSession
from playwright.async_api import Browser, async_playwright

from h2swarm import Network, generate
from h2swarm.core.circuit.rules import OptimizerSettings
from h2swarm.core.network.generators import demo_network
from h2swarm.launch.backends.processes import LocalHosts
from h2swarm.launch.dashboard.server import Dashboard
from h2swarm.launch.embedding.swarm import LOOPBACK
from h2swarm.runtime.options import SwarmOptions
from h2swarm.runtime.transport.coordinator_service import CoordinatorService
from h2swarm.runtime.transport.security import Keys

from .measure import duration, table

TURNS = 11
SETTLING = 1.5
WINDOW = 4.0

Viewer = Callable[[CoordinatorService], AbstractAsyncContextManager[object]]


@asynccontextmanager
async def bare_client(service: CoordinatorService) -> AsyncIterator[None]:
    query = {"tree": service.run_state.start.inputs[0], "hold": "0.25", "cursor": ""}

    async def ask() -> dict:
        async with session.get("/api/frame", params=query) as response:
            frame = await response.json()
        query["cursor"] = frame["cursor"]
        return frame

    async def keep_asking() -> None:
        while True:
            await ask()

    async with (
        Dashboard(service, LOOPBACK, controls=True) as server,
        ClientSession(server.url, raise_for_status=True) as session,
    ):
        while (await ask())["tree"]["round"] is None:
            pass
        asking = asyncio.create_task(keep_asking())
        yield
        if not asking.cancel():
            asking.result()


def page_in(browser: Browser) -> Viewer:
    @asynccontextmanager
    async def view(service: CoordinatorService) -> AsyncIterator[None]:
        async with (
            Dashboard(service, LOOPBACK, controls=True) as server,
            await browser.new_page(viewport={"width": 1280, "height": 1440}) as page,
        ):
            await page.goto(server.url)
            await page.get_by_text("As the agents computed").wait_for()
            before = await page.text_content("#tree-note")
            yield
            if await page.text_content("#tree-note") == before:
                sys.exit("The page stood still, so its cost was not measured.")

    return view


async def next_commit(service: CoordinatorService) -> tuple[int, float]:
    last = service.run_state.round
    while service.run_state.round == last:
        if service.ended.done():
            await service.wait()
        await asyncio.sleep(0.001)
    return service.run_state.round, time.perf_counter()


async def round_time(service: CoordinatorService, viewer: Viewer) -> float:
    async with viewer(service):
        await asyncio.sleep(SETTLING)
        first, began = await next_commit(service)
        await asyncio.sleep(WINDOW)
        last, ended = await next_commit(service)
    return (ended - began) / (last - first)


async def compare(network: Network, agents: int | None, browser: Browser) -> list[str]:
    options = SwarmOptions(method="tree", agents=agents, launches=True)
    settings, keys = OptimizerSettings(rounds=10**9), Keys.throwaway()
    # The baseline is in the middle, next in time to both, since a machine's speed drifts.
    viewers: list[Viewer] = [bare_client, nullcontext, page_in(browser)]
    async with CoordinatorService(
        network, settings, options, bind=LOOPBACK, keys=keys, hosts=LocalHosts()
    ) as service:
        await next_commit(service)
        turns = [[await round_time(service, viewer) for viewer in viewers] for _ in range(TURNS)]
    served, alone, shown = zip(*turns, strict=True)
    cells = [f"{len(network.followers)} on {service.run_state.agents}"]
    cells.append(duration(statistics.median(alone)))
    for times in (served, shown):
        ratios = [seconds / base for seconds, base in zip(times, alone, strict=True)]
        cells.append(f"{statistics.median(ratios):.2f}× ({min(ratios):.2f} to {max(ratios):.2f})")
    return cells


async def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("This benchmark needs `chromium` on the PATH.")
    swarms = [(demo_network(), None), (generate("series-parallel", 500, inputs=3), 2)]
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium)
        rows = [await compare(network, agents, browser) for network, agents in swarms]
    table(
        f"A round with the live page, against none: the median and range of {TURNS} turns",
        ["Followers on agents", "No page", "The server alone", "Chromium on the same machine"],
        rows,
    )


if __name__ == "__main__":
    asyncio.run(main())
