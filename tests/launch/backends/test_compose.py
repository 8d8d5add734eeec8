"""The real image under the real Compose."""

import json
import re
import secrets
import subprocess
import time
import urllib.error
import urllib.request
from contextlib import closing

import pytest

from h2swarm import Network, optimize, write
from h2swarm.core.network.generators import demo_network
from h2swarm.runtime.options import SwarmOptions
from support import containers
from support.commands import h2swarm
from support.containers import COMPOSES, Project, run
from support.waiting import until

pytestmark = [pytest.mark.long, pytest.mark.timeout(1_500)]

SECRET_FILE = "/secret/swarm.secret"


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    containers.require_docker()
    containers.make_base()
    path = tmp_path_factory.mktemp("compose") / "h2swarm"
    containers.copy_checkout(path)
    yield path
    containers.remove_build_stages()


@pytest.fixture(scope="module")
def project_of(checkout):
    """There is no image at first, so that the first `up` builds it."""
    image, newest = f"h2swarm-test-{secrets.token_hex(4)}", containers.newest_compose()

    def project_of(file, generation=newest):
        containers.require_compose(generation)
        return closing(Project(generation, checkout / file, image))

    yield project_of
    subprocess.run(["docker", "image", "rm", image, f"{image}-moving"], capture_output=True)


def ask(project, *command):
    return project.inside("coordinator", "h2swarm", *command, "--secret-file", SECRET_FILE)


def status_when(project, condition):
    def holds():
        status = json.loads(ask(project, "status", "--json"))
        return condition(status) and status

    return until(holds, limit=300)


def wait_for_health(project, service, health):
    def holds():
        return all(c["State"]["Health"]["Status"] == health for c in project.inspect(service))

    until(holds, limit=300)


def assert_optimal(status, network):
    expected = optimize(network).weights
    assert [edge[:2] for edge in status["weights"]] == [list(edge[:2]) for edge in expected]
    assert [w for *_, w in status["weights"]] == pytest.approx([w for *_, w in expected], rel=1e-9)


class Demo:
    def __init__(self, project, *service):
        self.project = project
        # What a newcomer does: open the address in the log.
        address = re.compile(r"live page is at (\S+)")
        self.url = until(lambda: address.search(project.compose("logs", *service)))[1]
        self._browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def page(self, url=None):
        return self._browser.open(url or self.url, timeout=60).read().decode()

    def expect_address_in_sight(self):
        until(lambda: self.url in self.project.compose("logs", "--tail=1", "coordinator"))

    def order(self, **order):
        origin, token = self.url.split("/?token=")
        headers = {"Authorization": f"Bearer {token}"}
        request = urllib.request.Request(
            f"{origin}/api/control", json.dumps(order).encode(), headers
        )
        self._browser.open(request, timeout=60).close()

    def expect_down(self, *names):
        def holds(status):
            return {name for name, health in status["agents"].items() if health != "up"} == {*names}

        status_when(self.project, lambda s: holds(s) and "quiet" not in s["agents"].values())

    def expect_optimum(self):
        assert_optimal(status_when(self.project, lambda s: s["converged"]), demo_network())

    def start_over(self):
        """From the first weights, so that those who are left have to compute all of it."""
        ask(self.project, "change", "restart")


def test_the_demo_stays_right_through_all_that_a_user_may_do_to_it(project_of, tmp_path):
    with project_of("docker-compose.yml") as project:
        project.compose("up", "--detach")
        demo = Demo(project)
        assert "<html" in demo.page()
        demo.expect_optimum()
        demo.expect_address_in_sight()
        assert not re.search("Copy it|h2swarm agent|Other hosts", project.compose("logs"))
        with pytest.raises(urllib.error.HTTPError, match="401") as refusal:
            demo.page(demo.url.partition("?")[0])
        with refusal.value as answer:
            assert b"docker compose logs" in answer.read()
        metrics = demo.url.replace("127.0.0.1", "coordinator").replace("/?", "/metrics?")
        project.inside("owl", "python", "-c", f"import urllib.request as w; w.urlopen({metrics!r})")
        wait_for_health(project, None, "healthy")
        assert len(project.containers()) == 13
        assert len({container["Image"] for container in project.inspect()}) == 1
        assert project.inside("owl", "id", "-u").strip() != "0"

        demo.start_over()
        project.compose("kill", "owl")
        demo.expect_down("owl")
        demo.expect_optimum()

        demo.start_over()
        project.compose("start", "owl")
        demo.expect_down()
        demo.expect_optimum()

        demo.start_over()
        project.compose("pause", "jay")
        demo.expect_down("jay")
        demo.expect_optimum()
        project.compose("unpause", "jay")

        demo.start_over()
        cable = f"{project.name}_swarm", *project.containers("dove")
        run("docker", "network", "disconnect", *cable)
        demo.expect_down("dove")
        demo.expect_optimum()
        wait_for_health(project, "dove", "unhealthy")
        run("docker", "network", "connect", *cable)
        demo.expect_down()

        demo.start_over()
        secret = project.inside("coordinator", "cat", SECRET_FILE).strip()
        project.compose("restart", "coordinator")
        until(lambda: "resumes after round" in project.compose("logs", "coordinator"))
        demo.expect_down()
        demo.expect_optimum()
        assert "<html" in demo.page()

        demo.start_over()
        demo.order(action="kill", agent="kite")
        until(lambda: project.inspect("kite")[0]["RestartCount"] == 1)
        until(lambda: "Agent 'kite' is back" in project.compose("logs", "coordinator"))
        demo.expect_down()
        demo.expect_optimum()

        assert len(secret) == 64
        assert project.inside("owl", "cat", SECRET_FILE).strip() == secret
        assert_kept_secret(project, secret, tmp_path)

        project.compose("down", "--timeout", "1")
        project.compose("up", "--detach", "owl")
        status_when(project, lambda status: status["agents"]["owl"] == "up")
        time.sleep(SwarmOptions.heartbeat_timeout + 2)  # the others are slow to start
        project.compose("up", "--detach")
        demo.expect_down()
        demo.expect_address_in_sight()
        log = until(lambda: "Epoch" in (log := project.compose("logs", "coordinator")) and log)
        assert (log.count("Epoch"), "did not come back" in log) == (1, False)


def assert_kept_secret(project, secret, scratch):
    """Each place is also searched for something that is known to be in it."""
    (coordinator,) = project.inspect("coordinator")
    files = ["docker", "run", "--rm", "--network=none", "--user=0", "--entrypoint=tar"]
    files += [coordinator["Image"], "-c", "--one-file-system", "/"]
    run("docker", "cp", f"{coordinator['Id']}:/journal", scratch)
    journal = [path.read_bytes() for path in (scratch / "journal").rglob("*") if path.is_file()]
    processes = [run("docker", "top", container) for container in project.containers()]
    places = {
        "Converged": project.compose("logs").encode(),
        "--name=owl": "".join(processes).encode(),
        "NETWORK_1": json.dumps(project.inspect()).encode(),
        "def find_keys": subprocess.run(files, capture_output=True).stdout,
        "hawk": b"".join(journal),
    }
    for known, content in places.items():
        found = [
            word in content for word in (known.encode(), secret.encode(), bytes.fromhex(secret))
        ]
        assert found == [True, False, False], known


def test_the_moving_profile_gossips_and_takes_a_drag(project_of):
    with project_of("docker-compose.yml") as project:
        project.compose("up", "--detach", "moving")
        assert len(project.containers()) == 1
        demo = Demo(project, "moving")
        metrics = demo.url.replace("/?", "/metrics?")
        until(lambda: re.search(r"h2swarm_round [1-9]", demo.page(metrics)))
        log = project.compose("logs", "moving")
        assert ("gossip" in log, "Other hosts" in log) == (True, False)
        demo.order(action="move", follower="owl", to=[100, 100])
        until(lambda: "h2swarm_parked_followers 0" not in demo.page(metrics))


@pytest.mark.parametrize("generation", COMPOSES)
def test_any_names(project_of, checkout, generation):
    names = [
        "$HOME",
        "${a} 'b' \"c\"",
        "Zoë 🛸",
        "zoe",
        "ZOE",
        "coordinator",
        "-x #\\\n",
        "1e3",
        "\0",
    ]
    network = Network([(names[0], name) for name in names[1:]], inputs=names)
    write(network, checkout / "odd.json")
    h2swarm("compose", checkout / "odd.json", "--out", checkout / "odd.yml")
    with project_of("odd.yml", generation) as project:
        project.compose("up", "--detach")
        status = status_when(project, lambda status: status["converged"])
        assert status["agents"] == dict.fromkeys(names, "up")
        assert_optimal(status, network)


def test_gossip_outlives_its_observer(project_of, checkout):
    network = Network([("a", "b"), ("b", "c"), ("c", "a")], inputs=["a"], noise="all")
    write(network, checkout / "ring.json")
    h2swarm("compose", checkout / "ring.json", "--method=gossip", "--out", checkout / "gossip.yml")
    with project_of("gossip.yml") as project:
        project.compose("up", "--detach")
        status = status_when(project, lambda status: status["converged"])
        assert status["method"] == "gossip"
        assert status["objective"] == pytest.approx(optimize(network).objective, rel=1e-5)

        started = [container["State"]["StartedAt"] for container in project.inspect("b")]
        project.compose("restart", "coordinator")
        wait_for_health(project, "coordinator", "healthy")
        assert status_when(project, lambda status: status["converged"])["round"] < status["round"]
        assert [container["State"]["StartedAt"] for container in project.inspect("b")] == started
