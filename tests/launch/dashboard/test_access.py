"""Who may look and who may steer."""

import re
import socket
from urllib.parse import urlsplit

import pytest

from h2swarm import InputError
from h2swarm.runtime.transport.addresses import Address
from h2swarm.runtime.transport.security import Keys

EVERYWHERE = Address("0.0.0.0", 0)
VIEWS = ["/", "/api/frame", "/api/token", "/metrics"]
RESTART = {"action": "restart"}


def token_in(served):
    return served.dashboard.url.partition("?token=")[2]


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


async def test_on_loopback_viewing_is_open_and_steering_is_not(serve):
    served = await serve()
    assert not token_in(served)
    assert [(await served.ask(path))[0] for path in VIEWS] == [200] * len(VIEWS)
    _, token = await served.ask("/api/token")
    for wrong in ({}, bearer(token[:-1]), bearer("é" * 32), {"Authorization": f"Basic {token}"}):
        assert (await served.ask("/api/control", "POST", json=RESTART, headers=wrong))[0] == 401
    assert (await served.ask(f"/api/control?token={token}", "POST", json=RESTART))[0] == 401
    assert "has not begun" in await served.order("restart", status=400)


async def test_controls_that_are_off_refuse_the_token_too(serve):
    served = await serve(controls=False)
    assert "--controls" in await served.order("restart", status=403)


async def test_beyond_loopback_viewing_needs_the_token(serve):
    served = await serve(at=EVERYWHERE)
    token = token_in(served)
    assert served.dashboard.url.startswith("http://127.0.0.1:")
    for path in VIEWS:
        assert (await served.ask(path))[0] == (await served.ask(f"{path}?token=0"))[0] == 401
        assert (await served.ask(path, headers=bearer(token)))[0] == 200
        assert (await served.ask(f"{path}?token={token}"))[0] == 200
    assert await served.ask("/healthz", headers={"Host": "any.example"}) == (200, "ok\n")


async def test_the_token_follows_the_secret(serve):
    one, other = Keys.from_secret("one"), Keys.from_secret("other")
    tokens = [token_in(await serve(at=EVERYWHERE, keys=k)) for k in (one, one, other, None, None)]
    assert tokens[0] == tokens[1]
    assert len(set(tokens)) == 4


async def test_unexpected_hosts_and_other_origins_are_refused(serve):
    served = await serve()
    _, token = await served.ask("/api/token")
    own = urlsplit(served.dashboard.url).netloc
    for host in ("localhost:9", "LOCALHOST", "127.0.0.2:80", "[::1]:8080", socket.gethostname()):
        headers = {"Host": host, "Origin": f"http://{host}"}
        assert (await served.ask("/api/frame", headers=headers))[0] == 200, host
    hosts = ["other.example", "127.0.0.1.other.example:80", "localhost@other.example", "[x]", ""]
    origins = ["http://other.example", "http://127.0.0.1:1", f"http://{own}.other.example", "null"]
    for headers in [{"Host": host} for host in hosts] + [{"Origin": o} for o in origins]:
        for method, path in [("GET", path) for path in VIEWS] + [("POST", "/api/control")]:
            status, text = await served.ask(path, method, headers=headers | bearer(token))
            assert (status, token in text) == (403, False), (headers, path)


async def test_the_mdns_name_and_names_that_were_given_are_expected(serve):
    served = await serve(names=["Coordinator"])
    by_mdns = f"{socket.gethostname().partition('.')[0]}.local"
    for host in ("coordinator:8080", by_mdns, f"{by_mdns}.:8080"):
        assert (await served.ask("/metrics", headers={"Host": host}))[0] == 200, host
    status, text = await served.ask("/metrics", headers={"Host": "other.local"})
    assert (status, "--dashboard-name" in text) == (403, True)


async def test_the_bare_address_says_where_the_token_is(serve):
    status, text = await (await serve(at=EVERYWHERE)).ask("/")
    assert (status, "docker compose logs coordinator" in text) == (401, True)


@pytest.mark.long
@pytest.mark.parametrize("bound", ["[::]", "0.0.0.0"])
def test_every_address_that_is_printed_answers(lan, bound):
    base, laptop = lan.host("base", v6=True), lan.host("laptop", v6=True)
    words = (
        "--agents",
        1,
        "--follow",
        "--dashboard",
        f"{bound}:8080",
        "--dashboard-name",
        "base.lab",
    )
    demo = base.start("h2swarm", "demo", *words)
    demo.says("Epoch 1")
    demo.says("Other hosts")
    (url,) = re.findall(r"may find it at (\S+)", demo.stderr)
    request = f'web.Request("{url}", headers={{"Host": "base.lab"}})'
    laptop.run(f"python -c 'import urllib.request as web; web.urlopen({request})'")


async def test_only_the_static_files_are_served_and_under_a_strict_policy(serve):
    served = await serve()
    async with served.session.get("/static/main.js") as response:
        assert response.content_type == "text/javascript"
        assert response.headers["X-Content-Type-Options"] == "nosniff"
        policy = response.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    assert (await served.ask("/static/..%2Fserver.py"))[0] == 404


async def test_a_port_in_use_is_refused(serve):
    port = urlsplit((await serve()).dashboard.url).port
    with pytest.raises(InputError, match=f"Port {port} on 127.0.0.1 is in use"):
        await serve(at=Address("127.0.0.1", port))


async def test_a_port_alone_is_not_taken_for_a_host(serve):
    with pytest.raises(InputError, match=r"as in 127\.0\.0\.1:9000"):
        await serve(at=Address.parse("9000"))
