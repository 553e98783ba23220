"""Puts what a robot knows of its neighbours into the form of a `control_input`."""

from relfc_ros.agent.broadcast import MAX_SHARED, Report, SharedSighting
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.world import World


def reports(world: World, plan: AgentPlan, tells_winds: bool) -> dict[str, Report]:
    """A report for each neighbour."""
    now, sight, own, result = world.now, world.sight, world.links.alone, {}
    agrees = plan.settings.control.agreement is not False
    winds = sight.winds.tolist() if tells_winds and sight.winds is not None else None
    for row, (neighbour, recent, yaw) in enumerate(zip(world.neighbours, sight.recent, world.frame.yaws)):
        is_offered = agrees and own.usable[row] and row not in sight.tentative
        last = recent[-1] if recent and len(recent[-1].value) > 1 else None
        result[neighbour.name] = Report(
            neighbour.echo[0],
            neighbour.echo[1],
            own.vectors[row] if is_offered else (),
            max(own.variances[row], 1e-12) if is_offered else 0.0,
            last.value if last else (),
            last.variance if last else 0.0,
            now - last.time if last and now > last.time else 0.0,
            yaw,
            winds[row] if winds else (),
        )
    return result


def shared_sightings(world: World) -> list[SharedSighting]:
    """The robot's own sightings of this step."""
    shared = []
    for time, batch in world.sight.sighted:
        _, targets, values, covariances = batch.in_common_frame
        rows = zip(targets, values.tolist(), covariances.reshape(len(targets), -1).tolist())
        shared += [
            SharedSighting(world.neighbours[target - 1].name, world.now - time, value, covariance)
            for target, value, covariance in rows
        ]
    return shared[-MAX_SHARED:]
