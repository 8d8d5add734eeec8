"""One plan on one set of agents: their shares, and whether they hear each other."""

from collections.abc import Mapping

from ..plan.placement import make_shares
from ..plan.round import Plan
from ..state.run_state import RunState
from .membership import Member, Membership
from .rounds import Rounds


class Epoch:
    def __init__(
        self, run: RunState, plan: Plan, step_roles: list[str], hosts: Mapping[str, Member]
    ) -> None:
        """`hosts` gives the agent that computes each role's steps."""
        self.plan, self.layout = plan, layout_of(hosts)
        self.hosts = {member.route: member.name for member in hosts.values()}
        self.unlinked = set(self.hosts)
        """The routes of the agents that have yet to hear from all of their peers."""
        self.cuts: set[tuple[str, str]] = set()
        """Pairs of live agents of which the first does not hear the second."""
        self._run = run
        network = run.current.network if run.current else run.topology.network
        assert network is not None
        addresses = {member.name: member.heartbeat.address for member in hosts.values()}
        names = {role: member.name for role, member in hosts.items()}
        weights = run.settings.clip(network.weights, plan.ceilings).tolist()
        shares = make_shares(plan, [names[role] for role in step_roles], addresses, weights)
        self.shares = {route: shares[name] for route, name in self.hosts.items()}
        self.rounds = Rounds(run, network, plan, self.shares)

    def check_links(
        self, member: Member, membership: Membership, now: float, timeout: float
    ) -> None:
        """Name the peers that an agent cannot hear although they are clearly alive."""
        peers = filter(None, map(membership.by_role.get, member.heartbeat.unheard))
        alive = [
            p for p in peers if p.route in self.hosts and p.joined < now - timeout / 2 <= p.heard
        ]
        cuts = {(member.name, peer.name) for peer in alive}
        for a, b in sorted(cuts - self.cuts):
            if (b, a) not in self.cuts:
                self._run.note("cut", _describe_cut(member, membership.by_role[b]))
                self._run.note_outage(timeout)
        self.cuts = cuts | {pair for pair in self.cuts if pair[0] != member.name}


def layout_of(hosts: Mapping[str, Member]) -> dict[str, tuple[str, str, str]]:
    """What must stay the same for an epoch to go on."""
    return {role: (m.route, m.name, m.heartbeat.address) for role, m in hosts.items()}


def _describe_cut(a: Member, b: Member) -> str:
    addresses = a.heartbeat.address, b.heartbeat.address
    text = (
        f"Agent {a.name!r} at {addresses[0]} does not hear {b.name!r} at {addresses[1]}, "
        "though both reach the coordinator."
    )
    if sum(address.startswith(("tcp://127.", "tcp://[::1]")) for address in addresses) == 1:
        text += " Other hosts cannot reach a loopback address: --connect by a LAN address."
    return text
