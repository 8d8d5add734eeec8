"""Noise, strangers and other versions, on the ports of swarms that the tests start."""

import os
import random
import socket
from contextlib import suppress

import msgpack
import psutil
import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from h2swarm.protocol import codec
from h2swarm.protocol import messages as m
from h2swarm.runtime.transport.addresses import Address
from h2swarm.runtime.transport.security import Keys, find_keys
from support.commands import h2swarm as command
from support.swarms import undisturbed_weights

SECRET = "the right secret, 4f7c1e"
WAIT_MS = 120_000


@pytest.fixture
def context():
    context = zmq.Context()
    yield context
    context.destroy(linger=0)


@pytest.fixture
def secret_file(tmp_path):
    (tmp_path / "secret").write_text(SECRET + "\n")
    return tmp_path / "secret"


def bad_frames():
    chance, ping = random.Random(1), codec.encode(m.Ping("run", 1, 0, "a"))
    return [
        *([chance.randbytes(size)] for size in range(40)),
        *([ping[:size]] for size in range(len(ping))),
        [codec.frame(bytes(codec.MAX_FRAME))],
        [codec.frame(msgpack.packb(["Report", ["run", "1", 0, "a", [], False]]))],
        [codec.frame(msgpack.packb({"Stop": None}))],
        [codec.encode(m.Stop("run", 1, 0, m.COORDINATOR, None))],
        [codec.encode(m.Strike("run", 1, 0, m.COORDINATOR, "kill", None))],
        [ping, ping],
    ]


def test_bad_frames_are_counted_and_change_nothing(lab, context):
    coordinator = lab.coordinator("--rounds", 60, "--pace", 0.05, "--follow")
    lab.agents("abcdefghi")
    addresses = lab.status_when(lambda status: status["round"] >= 0)["addresses"]
    intruders = [context.socket(zmq.DEALER) for _ in range(2)]
    for intruder, address in zip(intruders, (lab.address, addresses["b"]), strict=True):
        intruder.connect(address)
        for parts in bad_frames():
            intruder.send_multipart(parts)
        with socket.create_connection(("127.0.0.1", Address.parse(address).port)) as raw:
            raw.sendall(b"\xff" * 9 + b"\x7f\x03" + bytes(range(200)))  # not even ZeroMQ
    expected = 2 * len(bad_frames())
    status = lab.status_when(lambda s: s["rejected"] >= expected and s["round"] == 60)
    assert (status["rejected"], status["weights"]) == (expected, undisturbed_weights(60))
    assert coordinator.process.poll() is None


def stranger(context, kind):
    """Without a secret, with a wrong one, or with the right public key and keys of its own."""
    intruder = context.socket(zmq.DEALER)
    if kind != "none":
        Keys.from_secret("another secret").secure_client(intruder)
    if kind == "public key":
        intruder.curve_serverkey = zmq.curve_public(Keys.from_secret(SECRET).server.encode())
    return intruder


def test_without_the_secret_nobody_joins_reads_or_changes(lab, context, secret_file):
    with_secret = "--secret-file", secret_file
    lab.coordinator("--follow", *with_secret)
    lab.agents("abcdefghi", *with_secret)
    before = lab.status_when(lambda status: status["converged"], secret_file)
    attempts = [
        m.Query("", 0, -1, "client"),
        m.Change("", 0, -1, "client", "1", m.Edit("remove-follower", ("b",))),
        m.Heartbeat("", 0, -1, "", "a1", 1, None, "", True, False, (), None, False, 0, 0, 0),
        m.Stop("", 0, -1, "", None),  # which either port would count as rejected
    ]
    outcomes = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
    for address in (lab.address, before["addresses"]["b"]):
        for kind in ("none", "wrong", "public key"):
            intruder = stranger(context, kind)
            monitor = intruder.get_monitor_socket(outcomes)
            intruder.connect(address)
            for message in attempts:
                with suppress(zmq.Again):  # it has been turned away already
                    intruder.send(codec.encode(message), zmq.NOBLOCK)
            assert monitor.poll(WAIT_MS)
            assert recv_monitor_message(monitor)["event"] == zmq.EVENT_DISCONNECTED
            assert not intruder.poll(0)
            intruder.disable_monitor()
            intruder.close(linger=0)

    # The same frame from a holder of the secret does arrive, so the count can tell.
    insider = context.socket(zmq.DEALER)
    Keys.from_secret(SECRET).secure_client(insider)
    insider.connect(before["addresses"]["b"])
    insider.send(codec.encode(attempts[-1]))
    after = lab.status_when(lambda status: status["rejected"], secret_file)
    assert after["rejected"] == 1
    assert (after["weights"], list(after["agents"])) == (before["weights"], list(before["agents"]))


@pytest.mark.parametrize("role", ["agent", "status"])
@pytest.mark.parametrize(
    ("theirs", "ours", "complaint"),
    [
        (SECRET, "another secret", "Wrong secret"),
        (SECRET, "", "requires a secret, and none was given"),
        ("", SECRET, "runs without one"),
    ],
)
def test_a_mismatch_of_secrets_is_reported_as_such(lab, role, theirs, ours, complaint):
    lab.coordinator(env=os.environ | {"H2SWARM_SECRET": theirs}).says("Listening")
    done = command(
        role, "--connect", lab.address, env=os.environ | {"H2SWARM_SECRET": ours}, code=2
    )
    assert complaint in done.stderr


def test_a_local_run_keeps_other_users_out(lab, start, nested_file):
    start("run", nested_file, "--follow", "--bind", lab.address).says("throwaway secret")
    assert "requires a secret" in command("status", "--connect", lab.address, code=2).stderr


def test_listening_beyond_loopback_needs_a_secret(nested_file):
    done = command("coordinator", nested_file, "--bind", "tcp://0.0.0.0:0", code=2)
    assert "--insecure" in done.stderr


def test_the_secret_shows_in_no_log_process_list_or_journal(start, nested_file, tmp_path):
    secret = command("secret").stdout.strip()
    environment = os.environ | {"H2SWARM_SECRET": secret}
    run = start("run", nested_file, "--follow", "--state", tmp_path / "state", env=environment)
    run.says("Converged")
    launcher = psutil.Process(run.process.pid)
    children = launcher.children(recursive=True)
    places = [run.stdout, run.stderr, *(str(p.cmdline()) for p in (launcher, *children))]
    places += [str(child.environ()) for child in children]
    places += [file.read_bytes().decode("latin-1") for file in (tmp_path / "state").iterdir()]
    keys = Keys.from_secret(secret)
    assert not [word for word in (secret, keys.server, keys.client) if word in "".join(places)]


def test_a_secret_file_is_private_and_never_overwritten(tmp_path):
    command("secret", "--out", path := tmp_path / "secret")
    first = path.read_text()
    command("secret", "--out", path, code=2)
    command("secret", "--out", path, "--keep")
    assert (path.read_text(), path.stat().st_mode & 0o777) == (first, 0o600)
    assert first != command("secret").stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_secret_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "secret").write_bytes(" geheim-für-alle \r\n\r\n".encode(encoding))
    assert find_keys(secret_file=tmp_path / "secret") == Keys.from_secret("geheim-für-alle")


@pytest.mark.parametrize("role", ["agent", "status"])
def test_a_coordinator_of_another_version_is_refused(lab, start, context, role):
    newer = context.socket(zmq.ROUTER)
    newer.bind(lab.address)
    ours = start(role, "--connect", lab.address)
    assert newer.poll(WAIT_MS)
    newer.send_multipart([newer.recv_multipart()[0], codec.frame(b"", version=2)])
    assert "speaks version 2 of the protocol" in ours.ends(2).stderr


def test_an_agent_of_another_version_gets_an_answer_that_tells_it_so(lab, context):
    lab.coordinator()
    newer = context.socket(zmq.DEALER)
    newer.connect(lab.address)
    newer.send(codec.frame(b"", version=2))
    assert newer.poll(WAIT_MS)
    assert codec.decode(newer.recv()).reason == "Use protocol version 1."
