"""The page's controls. All but the restart and the hand are ordinary injected faults."""

import math

from ...core.errors import InputError, suggestion
from ...protocol.messages import Edit
from ...runtime.coordinator.supervisor import Supervisor
from ...runtime.faults.model import Fault
from ...runtime.faults.schedule import Schedule
from ...runtime.transport.coordinator_service import CoordinatorService
from .drawing import Ends, cut_links

DOWNTIME = 3.0
"""For so many seconds a killed agent stays down, where it would be back too soon to be seen."""
REST = 8.0
"""For so many seconds a follower stays where it was put, before it walks on."""
_LONGEST_PAUSE = 3_600


def obey(service: CoordinatorService, order: object) -> None:
    """Carry out an order, as JSON gives it. InputError if it is none, or does not fit the run."""
    coordinator = service.coordinator
    if service.crashed:
        raise InputError("The coordinator is down, by an injected crash. Wait for its return.")
    if coordinator.ended:
        raise InputError("The run has ended. Start it with --follow to keep it up.")
    if not service.run_state.epoch:
        raise InputError("The run has not begun. Wait for its agents to join.")
    schedule = service.schedule
    match order:
        case {"action": "kill", "agent": str(name)}:
            downtime = DOWNTIME if service.options.on_loss == "restart" else None
            schedule.add(Fault("kill", receivers=_running(coordinator, name), duration=downtime))
        case {"action": "pause", "agent": str(name), "seconds": int(seconds) | float(seconds)}:
            if not 0 < seconds <= _LONGEST_PAUSE:
                raise InputError(f"A pause lasts over 0 and up to {_LONGEST_PAUSE:,} seconds.")
            schedule.add(Fault("pause", receivers=_running(coordinator, name), duration=seconds))
        case {"action": "cut", "link": [str(a), str() | None as b]}:
            if schedule.motion and b in schedule.motion.positions:
                raise InputError("Edges follow the motion. Move the two apart instead.")
            schedule.add(Fault("change", edit=_cutting(coordinator, (a, b))))
        case {"action": "restore", "link": [str(a), str() | None as b]}:
            schedule.lift(_key_of_cut(coordinator, (a, b)))
        case {"action": "loss", "rate": int(rate) | float(rate)}:
            if not 0 <= rate <= 1:
                raise InputError("The rate of loss must be from 0 to 1.")
            for key in _general_losses(schedule):
                schedule.lift(key)
            if rate:
                schedule.add(Fault("drop", rate=rate))
        case {
            "action": "move",
            "follower": str(name),
            "to": [int() | float(), int() | float()] as to,
        }:
            if schedule.motion is None:
                raise InputError(
                    "Nobody moves. Use `demo --moving`, or a fault of the kind motion."
                )
            schedule.motion.hold(name, to, REST)
        case {"action": "restart"}:
            coordinator.change(Edit("restart"))
        case _:
            raise InputError(
                "That is no order. Send an action with its arguments: kill (agent), pause (agent, "
                "seconds), cut (link), restore (link), loss (rate), move (follower, to) or restart."
            )
    service.flush()


def loss_rate(schedule: Schedule) -> float:
    """The share of all messages that is being dropped."""
    return 1 - math.prod(1 - fault.rate for fault in _general_losses(schedule).values())


def _general_losses(schedule: Schedule) -> dict[str, Fault]:
    return {
        key: fault
        for key, fault in schedule.active.items()
        if fault.kind == "drop" and fault.senders is None and fault.receivers is None
    }


def _running(coordinator: Supervisor, name: str) -> tuple[str]:
    roles = coordinator.roles
    if name not in roles:
        raise InputError(f"No agent with a share is named {name!r}. {suggestion(name, roles)}")
    if name not in coordinator.routes().values():
        raise InputError(f"Agent {name!r} is not running.")
    return (name,)


def _cutting(coordinator: Supervisor, ends: Ends) -> Edit:
    topology, (a, b) = coordinator.run_state.topology, ends
    if b is None:
        edit = Edit("remove-leader-link", (a,))
    else:
        edit = Edit("remove-leader-link" if b in topology.leaders else "remove-edge", (a, b))
    topology.edited(edit)  # so that whoever asked hears why not
    return edit


def _key_of_cut(coordinator: Supervisor, ends: Ends) -> str:
    for cut, key in cut_links(coordinator).items():
        if {*cut} == {*ends}:
            return key
    a, b = ends
    raise InputError(f"No link between {a!r} and {'a leader' if b is None else repr(b)} is cut.")
