"""One plan on one set of agents: their shares, and who has yet to hear all of its peers."""

from collections.abc import Collection, Mapping

from ...protocol import messages as m
from ..plan.blocks import with_blocks
from ..plan.placement import make_shares, role_links
from ..plan.round import Plan, update_rule
from ..plan.routing import Pair, Routing
from ..state.run_state import RunState
from .membership import Member
from .rounds import Rounds


class Epoch:
    def __init__(
        self,
        run: RunState,
        plan: Plan,
        step_roles: list[str],
        hosts: Mapping[str, Member],
        blocked: Collection[Pair],
    ) -> None:
        """`hosts` gives the agent for each role. Routing round `blocked` pairs may move some."""
        self.plan, self.layout = plan, layout_of(hosts)
        self.is_blocked = False
        """Whether it needs a link that has turned out not to work."""
        network = run.current.network if run.current else run.topology.network
        assert network is not None
        addresses = {member.name: member.heartbeat.address for member in hosts.values()}
        names = {role: member.name for role, member in hosts.items()}
        weights = run.settings.clip(network.weights, plan.ceilings)
        path = None
        if blocked:
            routing = Routing(names, role_links(plan, step_roles, network), blocked)
            names, path = routing.hosts, routing.path
        step_hosts = [names[role] for role in step_roles]
        shares = make_shares(plan, step_hosts, addresses, weights.tolist(), path)
        self.hosts = {host.route: host.name for host in hosts.values() if host.name in shares}
        self.shares = {route: shares[name] for route, name in self.hosts.items()}
        self.unlinked = set(self.hosts)
        """The routes of the agents that have yet to hear from all of their peers."""
        steered = any(member.heartbeat.wants_weights for member in hosts.values())
        self.rounds = Rounds(run, network, plan, self.shares, steered)
        self._run, self._weights = run, weights

    def assignment(self, member: Member, timeout: float) -> m.Assign:
        """A spare's share is empty."""
        run, share = self._run, self.shares.get(member.route, m.Share())
        terms = member.name, timeout, self.rounds.resend_timeout
        stamp, update = run.stamp(self.rounds.first), update_rule(run.settings, run.origin)
        assign = m.Assign(*stamp, *terms, update, share)
        return with_blocks(assign, self.plan.blocks(share, self._weights))


def layout_of(hosts: Mapping[str, Member]) -> dict[str, tuple[str, str, str]]:
    """What must stay the same for an epoch to go on."""
    return {role: (host.route, host.name, host.heartbeat.address) for role, host in hosts.items()}
