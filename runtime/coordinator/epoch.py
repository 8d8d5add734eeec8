"""One plan on one set of agents: their shares, and who has yet to hear all of its peers."""

from collections.abc import Collection, Mapping

from ..plan.placement import make_shares, role_links
from ..plan.round import Plan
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
        weights = run.settings.clip(network.weights, plan.ceilings).tolist()
        path = None
        if blocked:
            routing = Routing(names, role_links(plan, step_roles, network), blocked)
            names, path = routing.hosts, routing.path
        shares = make_shares(plan, [names[role] for role in step_roles], addresses, weights, path)
        self.hosts = {m.route: m.name for m in hosts.values() if m.name in shares}
        self.shares = {route: shares[name] for route, name in self.hosts.items()}
        self.unlinked = set(self.hosts)
        """The routes of the agents that have yet to hear from all of their peers."""
        self.rounds = Rounds(run, network, plan, self.shares)


def layout_of(hosts: Mapping[str, Member]) -> dict[str, tuple[str, str, str]]:
    """What must stay the same for an epoch to go on."""
    return {role: (m.route, m.name, m.heartbeat.address) for role, m in hosts.items()}
