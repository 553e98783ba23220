"""The first release's messages, launch arguments, executables, topics and parameters are all still there."""

import importlib
import re
import sys
import time

import pytest
from released_support import V1, assert_kept, launch_arguments, stored, words_of
from support import ROOT

RELEASED = stored("surface")
MESSAGES = sorted(path.stem for path in (V1 / "msg").glob("*.msg"))
_RESEND = 2.0  # s. An answer is lost if the service has not yet discovered the client.


def definition(folder, name):
    """A message's fields in order, each as its words, and its constants by name."""
    fields, constants = [], {}
    for line in (folder / "msg" / f"{name}.msg").read_text(encoding="utf-8").splitlines():
        text = line.partition("#")[0]
        if constant := re.fullmatch(r"\s*(\S+)\s+(\w+)\s*=\s*(.*?)\s*", text):
            constants[constant[2]] = (constant[1], constant[3])
        elif text.strip():
            fields.append(text.split())
    return fields, constants


@pytest.mark.parametrize("name", MESSAGES)
def test_a_message_begins_with_its_released_fields_and_keeps_its_constants(name):
    (old_fields, old_constants), (fields, constants) = definition(V1, name), definition(ROOT, name)
    assert fields[: len(old_fields)] == old_fields
    assert old_constants.items() <= constants.items()


@pytest.mark.ros
@pytest.mark.parametrize("name", MESSAGES)
def test_a_message_class_is_imported_with_its_fields_and_constants(name):
    kind = getattr(importlib.import_module("relfc_ros.msg"), name)
    fields, constants = definition(V1, name)
    assert list(kind.get_fields_and_field_types())[: len(fields)] == [field for _, field in fields]
    assert all(getattr(kind, constant) == int(value) for constant, (_, value) in constants.items())


@pytest.mark.parametrize("name", RELEASED["launch"])
def test_a_launch_file_keeps_its_arguments_and_requires_no_new_one(name):
    released, today = RELEASED["launch"][name], launch_arguments(ROOT / "launch" / name)
    assert released.keys() <= today.keys()
    assert_kept({key: default for key, default in released.items() if default is not None}, today)
    assert all(default is not None or key in released for key, default in today.items())


def test_every_executable_is_still_installed():
    text = re.sub(r"#.*", "", (ROOT / "CMakeLists.txt").read_text())
    installed = set(re.findall(r"^\s*install_executable\((\w+)", text, re.MULTILINE))
    loop = r"foreach\((\w+)\s([^)]*)\)\s*install_executable\(\$\{\1\}"
    installed.update(name for _, names in re.findall(loop, text) for name in names.split())
    assert set(RELEASED["executables"]) <= installed


def endpoints_of(ros, node):
    """A node's topics, each with its type and with the qualities on which the other end may rely."""
    found = {"publishes": {}, "subscribes": {}}
    for topic, _ in ros.node.get_topic_names_and_types():
        if topic in ("/rosout", "/parameter_events"):
            continue
        for side, ends, promises in [
            ("publishes", ros.node.get_publishers_info_by_topic(topic), {"RELIABLE", "TRANSIENT_LOCAL"}),
            ("subscribes", ros.node.get_subscriptions_info_by_topic(topic), {"BEST_EFFORT", "VOLATILE"}),
        ]:
            for end in ends:
                if f"{end.node_namespace.rstrip('/')}/{end.node_name}" == node:
                    qualities = {end.qos_profile.reliability.name, end.qos_profile.durability.name}
                    found[side].setdefault(topic, set()).update({end.topic_type, *(qualities & promises)})
    return found


def ask(ros, kind, service, **request):
    client, futures, sent = ros.node.create_client(kind, service), [], -_RESEND

    def answer():
        nonlocal sent
        if client.service_is_ready() and time.monotonic() - sent > _RESEND:
            sent = time.monotonic()
            futures.append(client.call_async(kind.Request(**request)))
        return next((future.result() for future in futures if future.done()), None)

    return ros.wait_for(answer, f"an answer from {service}")


def parameters_of(ros, node):
    """Each of a node's parameters, with its type and its value."""
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import Parameter, parameter_value_to_python

    names = ask(ros, ListParameters, f"{node}/list_parameters").result.names
    values = ask(ros, GetParameters, f"{node}/get_parameters", names=names).values
    return {
        name: {"type": Parameter.Type(value.type).name, "value": parameter_value_to_python(value)}
        for name, value in zip(names, values)
    }


def start_node(start, command, out):
    """The stored command names relfc or a node's executable."""
    executable, *words = words_of(command, out=out)
    if executable == "relfc":
        return start(*words)
    return start("--ros-args", *words, prefix=[sys.executable, "-m", f"relfc_ros.nodes.{executable}"])


def assert_node_kept(ros, node, running):
    released = RELEASED["nodes"][node]

    def lost():
        today = endpoints_of(ros, node)
        return [
            f"{side} {topic} as {wanted}"
            for side in today
            for topic, wanted in released[side].items()
            if not set(wanted) <= today[side].get(topic, set())
        ]

    try:
        ros.wait_for(lambda: running.process.poll() is not None or not lost(), f"the topics of {node}")
    except AssertionError:
        pytest.fail(f"{node} no longer {', '.join(lost())}")
    assert running.process.poll() is None, running.stderr
    assert_kept(released["parameters"], parameters_of(ros, node), node)


@pytest.mark.ros
@pytest.mark.parametrize(
    "nodes",
    [
        pytest.param(["/a/formation_agent", "/r1/sensor_bridge", "/swarm_sim", "/swarm_viz"], id="swarm"),
        pytest.param(["/uav1/formation_agent"], id="imu and twist", marks=pytest.mark.slow),
        pytest.param(["/swarm_recorder", "/replay_agent"], id="logs", marks=pytest.mark.slow),
        pytest.param(["/replay/replay_player"], id="player", marks=pytest.mark.slow),
    ],
)
def test_the_nodes_keep_their_topics_and_parameters(ros, start, tmp_path, nodes):
    started = [start_node(start, RELEASED["nodes"][node]["command"], tmp_path / "bag") for node in nodes]
    for node, running in zip(nodes, started):
        assert_node_kept(ros, node, running)
