"""Physical robots for tests: real agents in the test's process, and stand-ins for their hardware."""

import numpy as np
from support import scenario_file

from relfc_ros.scenario.resolve import load_scenario

TRIANGLE = {"agents": {"a": [0, 0], "b": [2, 0], "c": [1, 2]}, "edges": "all"}


class Lab:
    def __init__(self, ros, start, folder, formation=TRIANGLE, **sections):
        sections = {"control": {"law": "displacement", "rate": 5}} | sections
        self.path = scenario_file(folder, formation, **sections)
        self.ros, self.scenario, self._start = ros, load_scenario(self.path), start

    def agent(self, name, overrides=None):
        from rclpy.parameter import Parameter

        from relfc_ros.nodes.formation_agent import FormationAgent

        plan = load_scenario(self.path, overrides).plan(name).to_json()
        return self.ros.add(
            FormationAgent(namespace=name, parameter_overrides=[Parameter("plan", value=plan)])
        )

    def stream(self, kind, topic, build):
        """Publish `build()` at the control rate."""
        publisher = self.ros.node.create_publisher(kind, topic, 10)
        self.ros.node.create_timer(0.2, lambda: publisher.publish(build()))

    def sensor(self, name, sees=None, clock_error=0, topic="measurements"):
        """It sees the others at their nominal places, and a stranger at its own."""
        from relfc_ros.msg import RelativeMeasurements

        places = dict(zip(self.scenario.names, np.pad(self.scenario.homes, ((0, 0), (0, 1)))))
        others = sees or [other for other in places if other != name]
        values = np.ravel([places.get(other, places[name]) - places[name] for other in others]).tolist()

        def build():
            message = RelativeMeasurements(neighbours=others, kinds=[0] * len(others), values=values)
            message.header.stamp = self.ros.node.get_clock().now().to_msg()
            message.header.stamp.sec += clock_error
            return message

        self.stream(RelativeMeasurements, f"/{name}/{topic}", build)

    def base(self, name, qos=10):
        """The commands that it gets."""
        from geometry_msgs.msg import TwistStamped

        return self.ros.collect(TwistStamped, f"/{name}/cmd_vel", qos)

    def robot(self, name):
        self.agent(name)
        self.sensor(name)
        return self.base(name)

    def run(self, *arguments):
        """Run relfc to its end while the robots run."""
        return self.finish(self._start(*arguments))

    def finish(self, command):
        self.ros.wait_for(lambda: command.process.poll() is not None, "the command to end")
        assert "Traceback" not in command.stderr
        return command.process.returncode, command.stdout, command.stderr
