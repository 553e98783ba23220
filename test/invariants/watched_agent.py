"""What must hold at every step of every agent. It is judged from what goes in and what comes out."""

import math

from relfc_ros.agent.broadcast import State

STANDING = {State.WAITING, State.DISARMED, State.STOPPED, State.BLIND, State.FAULT, State.SHUTDOWN}
ROUNDING = 1e-6


def watched(agent_class):
    class Agent(agent_class):
        def __init__(self, plan, boot_id, armed=False, *more, **options):
            super().__init__(plan, boot_id, armed, *more, **options)
            self.was_told_to_arm, self.last_command, self.last_step = armed, None, math.inf
            self.last_measurement = self.last_broadcast = -math.inf

        def arm(self, armed):
            self.was_told_to_arm = armed
            super().arm(armed)

        def receive_measurement(self, measurement, now):
            self.last_measurement = now
            super().receive_measurement(measurement, now)

        def receive_broadcast(self, sender, broadcast, now):
            self.last_broadcast = now
            super().receive_broadcast(sender, broadcast, now)

        def step(self, now, *more):
            step = super().step(now, *more)
            if now < self.last_step:  # it has only just begun to listen
                self.last_broadcast = now
            if any(step.command.linear) or step.command.turn_rate:
                assert_may_move(self, step.broadcast.state, now)
                assert_within_limits(self.plan, step.command, self.last_command)
            self.last_command, self.last_step = step.command, now
            return step

    return Agent


def assert_may_move(agent, state, now):
    name, settings = agent.plan.name, agent.plan.settings
    sensor_timeout = settings.timeout(settings.safety.sensor_timeout) + ROUNDING
    link_timeout = settings.timeout(settings.safety.link_timeout) + ROUNDING
    assert state not in STANDING, f"{name} moves while {State(state).name}"
    assert not agent.stops.is_latched, f"{name} moves while stopped"
    assert agent.was_told_to_arm, f"{name} moves while disarmed"
    needs_sensing = settings.published and not (settings.reads_laser and all(agent.world.sight.hidden))
    assert not needs_sensing or now - agent.last_measurement <= sensor_timeout, f"{name} moves while blind"
    if settings.safety.on_silence == "stand":
        assert now - agent.last_broadcast <= link_timeout, f"{name} moves while cut off"


def assert_within_limits(plan, command, last):
    """A zero command is not judged, since a stop is at once."""
    name, control = plan.name, plan.settings.control
    speed = max(math.hypot(*command.linear), math.hypot(*command.velocity))
    assert speed <= (control.max_speed or math.inf) + ROUNDING, f"{name} goes at {speed} m/s"
    assert abs(command.turn_rate) <= control.max_turn_rate + ROUNDING, f"{name} turns too fast"
    if control.max_acceleration:
        field = "linear" if control.drive == "differential" else "velocity"  # its wheels' speed
        velocity = getattr(command, field)
        change = math.dist(velocity, getattr(last, field)) if last else math.hypot(*velocity)
        acceleration = (change - 2 * control.resolution) / control.period
        assert acceleration <= control.max_acceleration + ROUNDING, f"{name} gains {acceleration} m/s²"
