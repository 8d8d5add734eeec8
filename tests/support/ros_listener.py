"""A ROS 2 program of the tests. It runs in the environment that has rclpy, and prints JSON lines.

ros_listener.py listen TOPIC...        each message of those topics of poses and links
ros_listener.py set NODE NAME NUMBER   the answer to setting a parameter
"""

import json
import sys

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile


def listen(node, topic):
    def on_pose(message):
        print(json.dumps([topic, [message.pose.position.x, message.pose.position.y]]), flush=True)

    def on_links(message):
        own, *others = message.status
        links = {pair.key: float(pair.value) for pair in own.values}
        links |= {"name": own.name, "state": own.message}
        links["weights"] = {
            s.name: float(s.values[0].value) for s in others if s.message == "linked"
        }
        links["lost"] = [s.name for s in others if s.message == "lost"]
        print(json.dumps([topic, links]), flush=True)

    if topic.endswith("pose"):
        node.create_subscription(PoseStamped, topic, on_pose, 1)
    else:
        latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(DiagnosticArray, topic, on_links, latched)


def set_parameter(node, target, name, number):
    client = node.create_client(SetParameters, f"{target}/set_parameters")
    request = SetParameters.Request(
        parameters=[Parameter(name, value=float(number)).to_parameter_msg()]
    )
    for _ in range(60):  # an answer is lost if the server has yet to discover this client
        if client.wait_for_service(1):
            rclpy.spin_until_future_complete(node, answer := client.call_async(request), None, 2)
            if answer.done():
                (result,) = answer.result().results
                return print(json.dumps([result.successful, result.reason]))
    sys.exit("no answer")


if __name__ == "__main__":
    rclpy.init()
    node, (action, *words) = rclpy.create_node("listener"), sys.argv[1:]
    if action == "set":
        set_parameter(node, *words)
    else:
        for topic in words:
            listen(node, topic)
        rclpy.spin(node)
