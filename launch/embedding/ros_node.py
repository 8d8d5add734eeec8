"""A follower as a ROS 2 node: the robot's pose comes in, and its links go out.

rclpy is the robot's own, and all messages are of standard types. The node is spun from the
follower's event loop, so there is one thread, and nothing to lock.
"""

# mypy: disable-error-code="import-not-found"

import asyncio
import logging
import math
import time
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from ...core.errors import InputError, suggestion
from .gossip_follower import GossipFollower
from .ros_parameters import LIVE, PARAMETERS, checked, make_follower

log = logging.getLogger(__name__)

State: TypeAlias = Literal["waiting", "adapting", "converged", "parked", "failed", "stopped"]

_LEVELS: dict[State, bytes] = {
    "waiting": DiagnosticStatus.WARN,
    "adapting": DiagnosticStatus.OK,
    "converged": DiagnosticStatus.OK,
    "parked": DiagnosticStatus.WARN,
    "failed": DiagnosticStatus.ERROR,
    "stopped": DiagnosticStatus.STALE,
}
_RATE = 10.0
_SPIN_EVERY = 0.025
_POSE_OVERDUE = 5.0
# A late subscriber gets the last links at once. A best-effort reader fits any source of poses.
_LINKS_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_POSE_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


async def serve(arguments: Sequence[str]) -> None:
    """Run the node until cancelled. `arguments` are ROS's own, from `--ros-args` on."""
    try:
        rclpy.init(args=["h2swarm", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # the base of rclpy's errors, which it does not export
        raise InputError(f"ROS cannot start: {str(error).splitlines()[0]}") from None
    try:
        node = rclpy.create_node("h2swarm")
        try:
            await _Bridge(node).run()
        finally:
            node.destroy_node()
    finally:
        rclpy.try_shutdown()


class _Bridge:
    def __init__(self, node: Any) -> None:
        given = _declare_parameters(node)
        self._node, self._rate = node, given.get("rate", _RATE)
        if not 0 < self._rate < math.inf:
            raise InputError(f"The parameter 'rate' must be positive, not {self._rate!r}.")
        self._name = given.get("name") or node.get_namespace().strip("/")
        if not self._name:
            raise InputError(
                "The follower needs a name. Give the node a namespace or the parameter 'name', "
                "as in `--ros-args -r __ns:=/cf1`."
            )
        self._follower = make_follower(self._name, given)
        self._publisher = node.create_publisher(DiagnosticArray, "links", _LINKS_QOS)
        self._poses = node.create_subscription(PoseStamped, "pose", self._on_pose, _POSE_QOS)
        self._posed_at, self._missed_poses = time.monotonic(), False
        node.add_on_set_parameters_callback(self._on_parameters)

    async def run(self) -> None:
        """When a coordinator's run ends well, the node stays, with the final links."""
        last: State = "failed"
        try:
            async with self._follower:
                log.info("Follower %r publishes %s.", self._name, self._publisher.topic_name)
                await asyncio.gather(self._follow(), self._spin(), self._report())
        except asyncio.CancelledError:
            last = "stopped"
            raise
        finally:
            self._publish(last)
            self._publisher.wait_for_all_acked(Duration(seconds=0.5))

    async def _follow(self) -> None:
        async for _ in self._follower:  # which raises if the run fails
            pass

    async def _spin(self) -> None:
        executor = SingleThreadedExecutor()
        executor.add_node(self._node)
        while True:
            executor.spin_once(timeout_sec=0)
            await asyncio.sleep(_SPIN_EVERY)

    async def _report(self) -> None:
        while True:
            self._publish(self._state)
            self._check_poses()
            await asyncio.sleep(1 / self._rate)

    @property
    def _state(self) -> State:
        if (links := self._follower.links) is None:
            return "waiting"
        return "parked" if links.parked else "converged" if links.converged else "adapting"

    def _publish(self, state: State) -> None:
        """The first status is the follower's own, and each further one is a neighbour's."""
        message, links = DiagnosticArray(), self._follower.links
        message.header.stamp = self._node.get_clock().now().to_msg()
        if links is None:
            message.status = [_status(self._name, _LEVELS[state], state)]
        else:
            own = {"age": links.age, "round": links.round, "leader_weight": links.leader_weight}
            ok, stale = DiagnosticStatus.OK, DiagnosticStatus.STALE
            message.status = [
                _status(self._name, _LEVELS[state], state, **own),
                *(_status(name, ok, "linked", weight=w) for name, w in links.weights.items()),
                *(_status(name, stale, "lost", weight=0.0) for name in links.lost),
            ]
        self._publisher.publish(message)

    def _on_pose(self, message: Any) -> None:
        point = message.pose.position
        if isinstance(self._follower, GossipFollower):
            try:
                self._follower.position = point.x, point.y, point.z
            except InputError:  # motion capture sends NaN for a body that it has lost
                return
        self._posed_at, self._missed_poses = time.monotonic(), False

    def _check_poses(self) -> None:
        needed = isinstance(self._follower, GossipFollower) and self._follower.radius is not None
        if needed and not self._missed_poses and time.monotonic() - self._posed_at > _POSE_OVERDUE:
            self._missed_poses = True
            log.warning(
                "No pose on %s for %g s, and the radius needs one. Remap it with `-r pose:=TOPIC`.",
                self._poses.topic_name,
                _POSE_OVERDUE,
            )

    def _on_parameters(self, parameters: Sequence[Any]) -> Any:
        """Take all of them or none."""
        changes = {p.name: p.value for p in parameters if p.name in LIVE}
        if changes and not isinstance(self._follower, GossipFollower):
            return SetParametersResult(successful=False, reason="The coordinator decides that.")
        before = {name: getattr(self._follower, name) for name in changes}
        try:
            for name, value in changes.items():
                setattr(self._follower, name, checked(name, value))
        except InputError as error:
            for name, value in before.items():
                setattr(self._follower, name, value)
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def _declare_parameters(node: Any) -> dict[str, Any]:
    """The values that were given. The rest stay unset, and the follower's defaults apply."""
    given = {}
    for name in PARAMETERS:
        descriptor = ParameterDescriptor(dynamic_typing=True, read_only=name not in LIVE)
        if (value := node.declare_parameter(name, None, descriptor).value) is not None:
            given[name] = checked(name, value)
    # ROS drops a misspelt parameter without a word, and has no public way to list them.
    for name in getattr(node, "_parameter_overrides", ()):
        if not node.has_parameter(name) and "." not in name:
            log.warning("Ignored the parameter %r. %s", name, suggestion(name, PARAMETERS))
    return given


def _status(name: str, level: bytes, message: str, **numbers: float) -> Any:
    values = [KeyValue(key=key, value=repr(number)) for key, number in numbers.items()]
    return DiagnosticStatus(level=level, name=name, message=message, values=values)
