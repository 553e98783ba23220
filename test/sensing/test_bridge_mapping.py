"""The bridge's settings and mapping, without ROS."""

import math
import re
from types import SimpleNamespace as Message

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation
from support import ROOT, SQUARE

from relfc_ros.errors import InputError
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.sensing.bridge.families import build_bridges
from relfc_ros.sensing.sightings import Kind
from relfc_ros.settings.loader import dump_settings, parse_settings

POLAR = {"kind": "fields", "topic": "aoa", "type": "lab/Aoa"}
POLAR["fields"] = {"id": "nodes[].id", "range": "nodes[].dis", "bearing": "nodes[].angle"}
POINT = POLAR | {"axes": "flu", "fields": {"id": "id", "position": "at"}}
MOCAP = {"kind": "motion_capture", "topic": "/room/{robot}"}
BEARINGS = {"kind": "range_bearing"}
IDS = {"1": "a", "2": "b", "3": "c", "4": "d"}


def bridge_of(bridge, sensor=None, formation=SQUARE, **sections):
    formation = formation | {"start": formation["agents"]}
    text = yaml.safe_dump({"formation": formation, "bridge": bridge, "sensor": sensor, **sections})
    return build_bridges(parse_settings(text, "lab.yaml"), "a", "lab.yaml")[0]


def header(time, frame=""):
    return Message(stamp=Message(sec=int(time), nanosec=round(time % 1 * 1e9)), frame_id=frame)


def nodes(*rows):
    return Message(nodes=[Message(id=name, dis=distance, angle=angle) for name, distance, angle in rows])


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/examples/*.yaml")), ids=lambda path: path.stem)
def test_each_example_resolves_and_survives_being_written_out(path):
    settings = load_scenario(path).settings
    again = parse_settings(dump_settings(settings), "again")
    for section in ("bridge", "heading", "sensor", "control", "laser", "topics"):
        assert getattr(again, section) == getattr(settings, section)
    assert settings.bridge or settings.control.law == "none" or path.stem in ("mavros", "turtlebot4")  # bases


@pytest.mark.parametrize(
    ("bridge", "sensor", "said"),
    [
        (POLAR, None, "sensor.kind: the bridge gives range_bearing"),
        (POLAR | {"topic": "/aoa"}, BEARINGS, "every robot would take the same readings"),
        (POLAR | {"topic": "aoa/{robto}"}, BEARINGS, "bridge.topic: 'aoa/{robto}' cannot be used"),
        (POLAR | {"topic": "/{robot_id}/aoa", "ids": IDS}, BEARINGS, "'/1/aoa' is not a ROS topic"),
        (POLAR | {"ids": IDS | {"5": "e"}}, BEARINGS, "'e' is not an agent"),
        (POLAR | {"ids": {"1": "a"}}, BEARINGS, "'b' has no id"),
        (POLAR | {"ids": IDS | {"0x1": "b"}}, BEARINGS, "two spellings"),
        (POLAR | {"axes": "optical"}, BEARINGS, "bridge.axes: it needs `fields.position`"),
        (MOCAP | {"frame": "camera"}, None, "a motion_capture bridge does not use it"),
        (POLAR | {"alive": {"topic": "/camera_info"}}, BEARINGS, "alive.topic: each robot needs its own"),
        (POLAR | {"alive": {"topic": "3d/info"}}, BEARINGS, "alive.topic: '/a/3d/info' is not a ROS topic"),
        (POLAR | {"type": None}, BEARINGS, "bridge.type: missing"),
        (POINT | {"axes": None}, None, "bridge.axes: missing"),
        (POINT | {"axes": "optical"}, None, "Set `sensor.frame: body`"),
        (POINT | {"fields": {"id": "id"}}, None, "either `position`, or `range`"),
        (POINT | {"fields": {"id": "__class__", "position": "at"}}, None, "Expected a field path"),
        (POINT | {"fields": {"id": "a[].b[]", "position": "at"}}, None, "Expected a field path"),
        ({"kind": "range_topics", "topic": "range"}, {"kind": "range"}, "Put in {neighbour}"),
        ({"kind": "tf", "frame": "camera", "axes": "flu"}, None, "Put {robot} in the frame"),
    ],
)
def test_a_contradictory_set_up_is_refused_at_load(bridge, sensor, said):
    with pytest.raises(InputError, match=rf"lab.yaml:\d+: .*{re.escape(said)}"):
        bridge_of(bridge, sensor)


@pytest.mark.parametrize(
    ("key", "path", "said"),
    [
        ("range", "nodes[].distance", "no field 'distance' in .* fields: id, dis, angle"),
        ("range", "nodes.dis", r"an array. Write \[\]"),
        ("range", "nodes[].dis[0]", "dis is not an array"),
        ("range", "nodes[].dis.hex", "expected a number"),
        ("id", "nodes[]", "expected a number or a string"),
    ],
)
def test_a_wrong_path_says_what_is_there_instead(key, path, said):
    bridge = bridge_of(POLAR | {"fields": POLAR["fields"] | {key: path}}, BEARINGS)
    with pytest.raises(InputError, match=f"lab.yaml: bridge.fields.{key}: .*{said}"):
        bridge.convert("/a/aoa", nodes(("b", 1.0, 0.0)), 5.0)


def test_units_and_signs_are_converted_and_a_message_without_a_header_is_stamped():
    fields = {"id": "data[0]", "range": "data[1]", "bearing": "data[2]", "elevation": "data[3]"}
    units = {"length_unit": "mm", "angle_unit": "deg", "bearing_sign": "right", "elevation_sign": "down"}
    bridge = bridge_of(POLAR | units | {"fields": fields, "ids": IDS | {"0x1A": "c"}}, BEARINGS)
    measurement = bridge.convert("/a/aoa", Message(data=np.array([26, 1500, 90, 30], np.float32)), 5.0)
    assert (measurement.stamp, measurement.neighbours) == (5.0, ["c"])
    np.testing.assert_allclose(measurement.values, [[1.5, -math.pi / 2, -math.pi / 6]])
    assert bridge.convert("/a/aoa", Message(data=[2, 1500]), 6.0) is None
    assert bridge.dropped == {"array too short": 1}


def test_an_empty_array_is_a_report_but_invalid_readings_alone_are_not():
    bridge = bridge_of(POLAR, BEARINGS)
    assert bridge.convert("/a/aoa", nodes(), 1.0).values.shape == (0, 3)
    bad = [("a", 1, 0), ("e", 1, 0), ("b", -1, 0), ("b", 4e3, 0), ("b", 1, math.nan), ("b", 1, 45)]
    assert bridge.convert("/a/aoa", nodes(*bad), 2.0) is None
    assert len(bridge.dropped) == bridge.dropped.total() == len(bad)
    assert bridge.convert("/a/aoa", nodes(*bad, ("c", 2, 0)), 3.0).neighbours == ["c"]


@pytest.mark.parametrize(
    ("axes", "order", "signs"),
    [("optical", [2, 0, 1], [1, -1, -1]), ("frd", [0, 1, 2], [1, -1, -1]), ("y_up", [0, 2, 1], [1, -1, 1])],
)
def test_a_position_and_its_covariance_turn_together(axes, order, signs):
    fields = POINT["fields"] | {"covariance": "spread"}
    bridge = bridge_of(POINT | {"axes": axes, "fields": fields, "length_unit": "cm"}, {"frame": "body"})
    point, variances = np.array([10.0, 20.0, 30.0]), np.array([1.0, 4.0, 9.0])
    measurement = bridge.convert("/a/aoa", Message(id="b", at=point, spread=np.diag(variances).ravel()), 1.0)
    np.testing.assert_allclose(measurement.values[0], point[order] * signs / 100)
    np.testing.assert_allclose(measurement.covariances[0], np.diag(variances[order]) / 100**2)
    assert bridge.convert("/a/aoa", Message(id="b", at=point, spread=np.zeros(36)), 2.0).covariances is None


@pytest.mark.parametrize(
    ("choice", "sent", "expected"), [("header", 3.5, 3.5), ("header", 0, 9), ("arrival", 3.5, 9)]
)
def test_a_reading_has_its_headers_time_unless_that_is_zero_or_distrusted(choice, sent, expected):
    message = Message(header=header(sent), id="b", at=Message(x=1.0, y=2.0))
    assert bridge_of(POINT | {"stamp": choice}).convert("/a/aoa", message, 9.0).stamp == expected


def test_a_shared_topic_gives_each_robot_only_its_own_readings():
    fields = {"observer": "source", "id": "id", "range": "range", "covariance": "variance"}
    bridge = bridge_of(POLAR | {"topic": "/uwb", "fields": fields}, {"kind": "range"})
    own, others = (
        bridge.convert("/uwb", Message(source=source, id=target, range=2.0, variance=0.04), 1.0)
        for source, target in ("ab", "ba")
    )
    assert (own.neighbours, own.covariances[0, 0, 0], others, bridge.dropped) == (["b"], 0.04, None, {})


def test_motion_capture_pairs_only_simultaneous_poses_and_keeps_to_the_control_rate():
    bridge = bridge_of(MOCAP, control={"rate": 10})

    def pose(name, time, x):
        message = Message(header=header(time), pose=Message(position=Message(x=x, y=1.0, z=0.1)))
        return bridge.convert(f"/room/{name}", message, time)

    pose("c", 1.0, 7.0)  # and then it is hidden
    frames = [2.001 + step / 100 for step in range(100)]
    results = [pose(name, time, x) for time in frames for name, x in (("a", 1.0), ("b", 3.0))]
    passed = [result for result in results if result]
    assert [result.neighbours for result in passed] == [["b"]] * 10
    np.testing.assert_allclose([result.values[0] for result in passed], [[2, 0, 0]] * 10)


def test_a_robot_listens_only_for_its_neighbours():
    ring = SQUARE | {"edges": [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"]]}
    bridge = bridge_of({"kind": "range_topics", "topic": "to/{neighbour}"}, {"kind": "range"}, ring)
    assert list(bridge.topics) == ["/a/to/b", "/a/to/d"]
    assert list(bridge_of(MOCAP, None, ring).topics) == ["/room/a", "/room/b", "/room/d"]


BODY = {"frame": "body"}


def seen_in(frame):
    return Message(header=header(5, frame), id="b", at=[1.0, 2.0, 0.0])


@pytest.mark.parametrize(
    ("more", "sensor", "frame", "reason"),
    [
        ({}, BODY, "uav1/local_origin", "fixed in the world"),
        ({}, None, "uav1/local_origin", "fixed in the world"),
        ({}, BODY, "map", "fixed in the world"),
        ({}, BODY, "/a/odom", "fixed in the world"),
        ({}, BODY, "camera_color_optical_frame", "bridge.axes is not optical"),
        ({"frame": "{robot}/fcu"}, BODY, "b/fcu", "not bridge.frame"),
        ({"frame": "{robot}/fcu"}, BODY, "", "not bridge.frame"),
        ({"frame": "{robot}/fcu"}, BODY, "/a/fcu", None),
        ({"frame": "map"}, BODY, "map", None),
        ({"axes": "optical"}, BODY, "camera_color_optical_frame", None),
        ({}, None, "map", None),
        ({}, BODY, "", None),
    ],
)
def test_a_frame_id_that_contradicts_the_scenario_is_dropped(more, sensor, frame, reason):
    bridge = bridge_of(POINT | more, sensor)
    measurement = bridge.convert("/a/aoa", seen_in(frame), 5.0)
    assert (measurement is None) == bool(reason)
    assert [reason in dropped for dropped in bridge.dropped] == [True] * bool(reason)


def test_on_a_shared_topic_the_frame_says_whose_readings_they_are():
    bridge = bridge_of(POINT | {"topic": "/tags", "frame": "{robot}/camera"}, BODY)
    assert bridge.convert("/tags", seen_in("c/camera"), 5.0) is None
    assert bridge.convert("/tags", seen_in("a/camera"), 5.0).neighbours == ["b"]
    assert not bridge.dropped


def test_a_frame_cannot_be_asked_of_a_message_without_a_header():
    with pytest.raises(InputError, match=r"bridge\.frame: lab/msg/Aoa has no header"):
        bridge_of(POLAR | {"frame": "camera"}, BEARINGS).convert("/a/aoa", nodes(), 1.0)


def test_a_sign_of_life_speaks_for_a_detector_only_while_that_is_silent():
    bridge = bridge_of(POINT | {"alive": {"topic": "camera/camera_info"}}, BODY)
    assert bridge.alive_topics == {"/a/camera/camera_info": "sensor_msgs/msg/CameraInfo"}
    bridge.convert("/a/aoa", seen_in(""), 5.0)
    assert bridge.sign_of_life(5.05) is None
    empty = bridge.sign_of_life(5.2)
    assert (empty.neighbours, empty.stamp) == ([], 0)
    assert bridge.sign_of_life(5.23) is None


def test_a_bearing_alone_needs_no_range():
    bridge = bridge_of(
        POLAR | {"fields": {"id": "nodes[].id", "bearing": "nodes[].angle"}},
        {"kind": "bearing"},
        control={"law": "none"},
    )
    measurement = bridge.convert("/a/aoa", nodes(("b", 0.0, 0.3)), 1.0)
    assert (list(measurement.kinds), measurement.values.tolist()) == ([Kind.BEARING], [[0, 0.3, 0]])


@pytest.mark.parametrize("z_points_out", [True, False])
@pytest.mark.parametrize("yaw", [0.2, 0.7, 2.0, -2.5])
def test_the_tags_on_a_robots_sides_all_give_its_centre(yaw, z_points_out):
    depths = {"20": 0.04, "21": 0.09, "22": 0.12, "23": 0.09}  # ahead, left, behind and right
    ids = {"1": "a", "3": "c", "4": "d"} | dict.fromkeys(depths, "b")
    keys = {"axes": "optical", "ids": ids, "tag_depth": dict.fromkeys(ids, 0.1) | depths}
    bridge, centre = bridge_of(POINT | keys, {"frame": "body"}), np.array([1.0, 0.4, 0.1])
    optical, seen = Rotation.from_euler("xyz", [-np.pi / 2, 0, -np.pi / 2]).inv(), 0
    for side, (key, depth) in enumerate(depths.items()):
        face = Rotation.from_euler("z", yaw + side * np.pi / 2)
        if face.apply([1, 0, 0]) @ centre < -0.2:
            turn = optical * face * Rotation.from_euler("y", np.pi / 2 if z_points_out else -np.pi / 2)
            position = Message(**dict(zip("xyz", optical.apply(centre + face.apply([depth, 0, 0])))))
            at = Message(position=position, orientation=Message(**dict(zip("xyzw", turn.as_quat()))))
            np.testing.assert_allclose(bridge.convert("/a/aoa", Message(id=key, at=at), 1.0).values, [centre])
            seen += 1
    assert seen


def test_a_known_tag_under_an_unexpected_frame_is_counted_by_that_frame():
    def seen(*pairs):
        shift = Message(translation=Message(x=0, y=0, z=1), rotation=None)
        tags = [Message(header=header(1, frame), child_frame_id=tag, transform=shift) for frame, tag in pairs]
        return bridge.convert("/tf", Message(transforms=tags), 1.0)

    bridge = bridge_of(
        {"kind": "tf", "frame": "{robot}/eye", "axes": "optical", "ids": IDS}, {"frame": "body"}
    )
    assert seen(("a/eye", "2"), ("c/eye", "2"), ("odom", "base_link"), ("camera", "9")).neighbours == ["b"]
    assert not bridge.dropped
    assert seen(("camera", "2"), ("/camera", "3")) is None
    assert bridge.dropped == {"a known tag that is not under bridge.frame, but under camera": 2}
    seen(*((f"frame{number}", "2") for number in range(1000)))
    assert len(bridge.dropped) < 25 and bridge.dropped.total() == 1002
