"""A simulated vehicle that keeps its place in a formation, by the weights of `h2swarm ros`.

It publishes `pose`, and reads `links` and its neighbours' poses. Five of them start in a row and
close up into two, while the leader flies a metre ahead. docs/ros.md says how to start them.
"""

import random
from contextlib import suppress

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

# Points of the plane are complex numbers, in metres.
STARTS = {"a": -2.4, "b": -1.2, "c": 0, "d": 1.2, "e": 2.4}
PLACES = {"a": -1.2, "b": -0.6 + 1j, "c": 0, "d": 0.6 + 1j, "e": 1.2}
"""In the formation, from the leader."""
PERIOD, GUSTS, LEADER_SPEED, HOMING = 0.05, 0.01, 0.1, 0.1
OLDEST_LINKS = 1.0


class Vehicle(Node):
    def __init__(self):
        super().__init__("vehicle")
        self.name = self.get_namespace().strip("/")
        self.position, self.leader = complex(STARTS[self.name]), 0j
        self.seen, self.weights, self.leader_weight, self.confirmed = {}, {}, 0.0, 0.0
        self.parked = False
        self.poses = self.create_publisher(PoseStamped, "pose", 1)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(DiagnosticArray, "links", self.on_links, latched)
        for other in PLACES.keys() - {self.name}:
            self.watch(other)
        self.create_timer(PERIOD, self.step)
        self.create_timer(2.0, self.tell)

    def now(self):
        return self.get_clock().now().nanoseconds / 1e9

    def watch(self, other):
        def on_pose(message):
            self.seen[other] = complex(message.pose.position.x, message.pose.position.y)

        self.create_subscription(PoseStamped, f"/{other}/pose", on_pose, 1)

    def on_links(self, message):
        own, *neighbours = message.status
        self.parked = own.message == "parked"
        self.weights = {link.name: float(link.values[0].value) for link in neighbours}
        if numbers := {pair.key: float(pair.value) for pair in own.values}:
            self.leader_weight = numbers["leader_weight"]
            self.confirmed = self.now() - numbers["age"]

    def step(self):
        """The consensus law, on each vehicle's idea of where the leader is."""
        if self.parked:  # out of touch with the leader: back towards where it took off
            self.position -= PERIOD * HOMING * self.position
        elif self.now() - self.confirmed < OLDEST_LINKS:  # otherwise hover
            own = self.position - PLACES[self.name]
            velocity = self.leader_weight * (self.leader - own)
            for other in self.weights.keys() & self.seen.keys():
                velocity += self.weights[other] * (self.seen[other] - PLACES[other] - own)
            gust = complex(random.gauss(0, GUSTS), random.gauss(0, GUSTS))
            self.position += PERIOD * velocity + PERIOD**0.5 * gust
            if any(self.weights.values()):  # the leader waits for its followers
                self.leader = 1j * min(self.leader.imag + PERIOD * LEADER_SPEED, 1)

        message = PoseStamped()
        message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), "world"
        message.pose.position.x, message.pose.position.y = self.position.real, self.position.imag
        self.poses.publish(message)

    def tell(self):
        weights = ", ".join(f"{name} {w:.3f}" for name, w in sorted(self.weights.items()))
        self.get_logger().info(f"at {self.position.real:.2f}, {self.position.imag:.2f}: {weights}")


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Vehicle())
