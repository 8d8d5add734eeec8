"""A room of machines on one switch, made of namespaces, with no route to anywhere else.

A host has its own network, processes, name, /etc/hosts and /dev/shm. It lives as long as its first
process, which ends when this one does: however a test ends, nothing of it stays behind.
"""

import os
import shutil
import signal
import subprocess
import sys

import psutil

from support.commands import H2SWARM, Background
from support.means import require

_UNSHARE = "unshare --net --mount --uts --pid --fork --kill-child --mount-proc"
_BOOT = """
    hostname "$1"
    mount --bind "$2" /etc/hosts
    mount --bind /dev/null /etc/resolv.conf
    mount -t tmpfs tmpfs /dev/shm
    ip link set lo up
    echo up
    exec env --ignore-signal=CHLD cat  # which reaps orphans, and waits for the end of its input
"""


def require_namespaces():
    require("root", sys.platform == "linux" and os.geteuid() == 0, "it needs root on Linux")
    for tool in ("unshare", "nsenter", "ip", "nft", "tcpdump"):
        require("root", shutil.which(tool), f"{tool} is not installed")
    allowed = subprocess.run([*_UNSHARE.split(), "true"], capture_output=True).returncode == 0
    require("root", allowed, "this machine allows no new namespaces")


class Host:
    def __init__(self, name, number, directory):
        self.name, self.number, self._directory = name, number, directory
        self._commands = []
        self._machine = subprocess.Popen(
            [*_UNSHARE.split(), "sh", "-ec", _BOOT, "sh", name, directory / "hosts"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        assert self._machine.stdout.readline() == b"up\n"
        (self.init,) = psutil.Process(self._machine.pid).children()

    @property
    def v4(self):
        return f"10.77.0.{self.number}"

    @property
    def v6(self):
        return f"fd77::{self.number}"

    def run(self, script):
        """The output of a shell script, which must succeed."""
        done = subprocess.run(
            **self._inside(["sh", "-ec", script]), capture_output=True, text=True, timeout=240
        )
        assert done.returncode == 0, f"{script}\n{done.stdout}{done.stderr}"
        return done.stdout

    def start(self, *command):
        inside = self._inside(command)
        self._commands.append(Background(inside.pop("args"), **inside))
        return self._commands[-1]

    def filter(self, *rules):
        """Replace the nftables rules for what arrives here."""
        chain = "; ".join(["type filter hook input priority 0", *rules])
        self.run(f"nft flush ruleset; nft 'table inet test {{ chain input {{ {chain}; }}; }}'")

    def processes(self):
        """The command lines of all that runs here."""
        return self.run("cat /proc/[0-9]*/cmdline 2>/dev/null || true").replace("\0", " ")

    def power_off(self):
        with self._machine:  # which closes its input, and waits
            pass

    def close(self):
        self.power_off()
        for command in self._commands:
            command.close()

    def _inside(self, command):
        enter = f"nsenter --net --mount --uts --pid --target {self.init.pid}".split()
        path = f"{os.path.dirname(H2SWARM)}:{os.environ['PATH']}"
        return {
            "args": [*enter, f"--wd={self._directory}", *map(str, command)],
            "env": {"PATH": path, "HOME": str(self._directory), "LANG": "C.UTF-8"},
        }


def send_signal(command, number=signal.SIGINT):
    """To a command that a host has started. Its own process is only the way in."""
    (inside,) = psutil.Process(command.process.pid).children()
    inside.send_signal(number)


def _cable(a, port_of_a, b, port_of_b):
    ends = f"{port_of_a} netns {a.init.pid} type veth peer name {port_of_b} netns {b.init.pid}"
    subprocess.run(["ip", "link", "add", *ends.split()], check=True)


class Lan:
    """Hosts share `directory`, which is where their commands run."""

    def __init__(self, directory):
        self.directory, self.hosts = directory, []
        self.publish_names()
        self.switch = Host("switch", 0, directory)
        self.switch.run(
            "for side in near far; do ip link add $side up type bridge mcast_snooping 0; done"
        )

    def host(self, name, *, v4=True, v6=False):
        host = Host(name, len(self.hosts) + 1, self.directory)
        self.hosts.append(host)
        host.families = v4, v6
        _cable(self.switch, name, host, "eth0")
        self.switch.run(f"ip link set {name} master near up")
        host.run("ip link set eth0 up")
        self.renumber(host, host.number)
        return host

    def renumber(self, host, number, *, publish=True):
        """Give a host another address, as DHCP would."""
        host.number, (v4, v6) = number, host.families
        host.run(
            "ip address flush dev eth0 scope global\n"
            + f"ip address add {host.v4}/24 dev eth0\n" * v4
            + f"ip address add {host.v6}/64 dev eth0 nodad\n" * v6
        )
        if publish:
            self.publish_names()

    def partition(self, *hosts):
        """These hosts reach only each other, and all of their links stay up. None: heal."""
        sides = (f"{host.name} master {'far' if host in hosts else 'near'}" for host in self.hosts)
        self.switch.run("\n".join(f"ip link set {side}" for side in sides))

    def put_behind(self, router, host, forwarded):
        """Move a host to a private network behind a router, which forwards some ports to it."""
        _cable(router, "home", host, "eth1")
        host.run(
            "ip link delete eth0; ip address add 10.78.0.2/24 dev eth1; ip link set eth1 up\n"
            "ip route add 10.77.0.0/24 via 10.78.0.1"
        )
        ports = "".join(
            f"ip daddr {router.v4} tcp dport {outer} dnat to 10.78.0.2:{inner}; "
            for outer, inner in forwarded.items()
        )
        router.run(
            "ip address add 10.78.0.1/24 dev home; ip link set home up\n"
            "echo 1 > /proc/sys/net/ipv4/ip_forward\n"
            f"nft 'table ip nat {{ chain in {{ type nat hook prerouting priority -100; {ports}}}; "
            "chain out { type nat hook postrouting priority 100; masquerade; }; }'"
        )

    def close(self):
        for host in (*self.hosts, self.switch):
            host.close()

    def publish_names(self):
        lines = ["127.0.0.1 localhost"]
        for host in self.hosts:
            addresses = zip((host.v4, host.v6), host.families, strict=True)
            lines += [f"{address} {host.name}" for address, used in addresses if used]
        (self.directory / "hosts").write_text("\n".join(lines) + "\n")
