"""swarm_viz over real DDS, held to what RViz accepts."""

import itertools
import math

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation
from scipy.stats import chi2
from support import ROOT, scenario_file

from relfc_ros.errors import InputError
from relfc_ros.view.scene import TRAIL_POINTS

pytestmark = pytest.mark.ros

NAMES = ["a", "b", "c", "d", "e"]
PLACES = np.array([[0, 0, 0], [2, 0, 0.5], [2.5, 2, -1], [0, 2, 1], [-1, 1, 2.0]])
YAWS = [0.0, 0.5, -2.0, 3.0, 7.0]
RVIZ = yaml.safe_load((ROOT / "config" / "swarm.rviz").read_text())["Visualization Manager"]
FIXED_FRAME = RVIZ["Global Options"]["Fixed Frame"]


def xyz(point):
    return [point.x, point.y, point.z]


def assert_rviz_accepts(array):
    keys = [(marker.ns, marker.id) for marker in array.markers]
    assert len(set(keys)) == len(keys)
    for marker in array.markers:
        colour, turn = marker.color, marker.pose.orientation
        numbers = [*xyz(marker.pose.position), *xyz(marker.scale), colour.r, colour.g, colour.b, colour.a]
        numbers += [value for point in marker.points for value in xyz(point)]
        assert (np.abs(numbers) < np.finfo(np.float32).max).all()
        assert marker.header.frame_id == FIXED_FRAME
        assert math.hypot(*xyz(turn), turn.w) == pytest.approx(1)
        assert len(marker.colors) in (0, len(marker.points))
        assert marker.type != marker.LINE_LIST or len(marker.points) % 2 == 0
        assert marker.type != marker.ARROW or len(marker.points) != 1
        if marker.action == marker.ADD:
            assert colour.a > 0 and min(xyz(marker.scale)) > 0
            assert marker.text if marker.type == marker.TEXT_VIEW_FACING else marker.points


def drawn(array):
    """Namespace -> points; and for "names", name -> point."""
    picture = {m.ns: np.array([xyz(point) for point in m.points]) for m in array.markers if m.points}
    return picture | {"names": {m.text: xyz(m.pose.position) for m in array.markers if m.text}}


class Viewer:
    """The node in the test's process, with publishers for all that it reads."""

    def __init__(self, ros, folder, dimension=2, prefix=""):
        from rclpy.parameter import Parameter

        from relfc_ros.msg import RelativeEstimates, SwarmTruth
        from relfc_ros.nodes.swarm_viz import SwarmViz

        self.ros, self.dimension, self.places = ros, dimension, PLACES * (np.arange(3) < dimension)
        formation = {"agents": dict(zip(NAMES, PLACES[:, :dimension].tolist())), "edges": "all"}
        path = scenario_file(folder, formation | {"leaders": NAMES[: dimension + 1]})
        overrides = [Parameter("scenario", value=str(path)), Parameter("prefix", value=prefix)]
        ros.add(SwarmViz(parameter_overrides=overrides))
        self.truths = ros.publisher(SwarmTruth, f"{prefix}/swarm/truth", subscribers=1)
        self.estimates = {
            name: ros.publisher(RelativeEstimates, f"{prefix}/{name}/estimates") for name in NAMES
        }
        self.sent, self._arrays = {}, None

    def set_truth(self, places=None, names=NAMES, yaws=YAWS, second=100):
        positions = np.ravel(self.places if places is None else places).tolist()
        message = self.sent[self.truths] = self.truths.msg_type(names=names, positions=positions, yaws=yaws)
        message.header.stamp.sec = second

    def set_estimates(self, observer, names, offsets=None, covariances=None, dimension=None):
        """By default they are exact."""
        size, publisher = dimension or self.dimension, self.estimates[observer]
        if offsets is None:
            rows = [NAMES.index(name) for name in names]
            offsets = (self.places[rows] - self.places[NAMES.index(observer)])[:, :size]
        covariances = [0.01 * np.eye(size)] * len(names) if covariances is None else covariances
        self.sent[publisher] = publisher.msg_type(
            dimension=size,
            neighbours=list(names),
            positions=np.ravel(offsets).astype(float).tolist(),
            covariances=np.ravel(covariances).astype(float).tolist(),
        )

    def wait_for(self, condition):
        """Keep sending until the condition holds."""

        def send_and_check():
            for publisher, message in self.sent.items():
                publisher.publish(message)
            return condition()

        return self.ros.wait_for(send_and_check, "the viewer")

    def picture(self, condition):
        """The next picture that meets the condition. Every one on the way is held to RViz's rules."""
        from visualization_msgs.msg import MarkerArray

        if self._arrays is None:
            self._arrays = self.ros.collect(MarkerArray, "/swarm/markers")
        for _ in range(300):
            self.wait_for(lambda: self._arrays)
            assert_rviz_accepts(array := self._arrays.pop(0))
            if condition(picture := drawn(array)):
                return picture
        raise AssertionError("no such picture came")

    def frames(self, count):
        from relfc_ros.launcher.messages import tf_messages

        messages = self.ros.collect(tf_messages().TFMessage, "/tf")  # reliable, as tf2's listener is
        self.wait_for(lambda: messages and len(messages[-1].transforms) == count)
        return {frame.child_frame_id: frame for frame in messages[-1].transforms}


@pytest.fixture
def viewer(ros, tmp_path):
    return Viewer(ros, tmp_path)


def count(picture, namespace):
    return len(picture.get(namespace, ()))


@pytest.mark.parametrize("dimension", [2, 3])
def test_robots_leaders_headings_names_and_links_are_where_the_truth_says(ros, tmp_path, dimension):
    viewer = Viewer(ros, tmp_path, dimension)
    viewer.set_truth(viewer.places[::-1], NAMES[::-1], YAWS[::-1])
    picture, places = viewer.picture(lambda picture: picture["names"]), viewer.places
    assert picture["leaders"] == pytest.approx(places[: dimension + 1])
    assert picture["robots"] == pytest.approx(places[dimension + 1 :])
    assert [np.linalg.norm(places - picture["names"][n], axis=1).argmin() for n in NAMES] == [0, 1, 2, 3, 4]
    x, y, _ = (picture["headings"][1::2] - places).T
    assert np.exp(1j * np.arctan2(y, x)) == pytest.approx(np.exp(1j * np.array(YAWS)))
    assert picture["links"].reshape(-1, 2, 3) == pytest.approx(np.array([*itertools.combinations(places, 2)]))


@pytest.mark.parametrize("dimension", [2, 3])
def test_an_ellipse_bounds_95_percent_of_its_covariance(ros, tmp_path, dimension):
    viewer, random = Viewer(ros, tmp_path, dimension), np.random.default_rng(0)
    offsets, roots = random.normal(size=(2, dimension)), random.normal(size=(2, dimension, dimension))
    covariances = roots @ roots.transpose(0, 2, 1)
    viewer.set_truth()
    viewer.set_estimates("c", "ae", offsets, covariances)
    picture = viewer.picture(lambda picture: "headings" in picture and "estimates" in picture)
    centres = viewer.places[2, :dimension] + offsets
    assert picture["estimates"][:, :dimension] == pytest.approx(centres)
    outlines = picture["95% ellipses"][:, :dimension].reshape(2, -1, dimension)
    bound = chi2.ppf(0.95, dimension)
    for errors, covariance in zip(outlines - centres[:, None], covariances):
        assert np.sum(errors @ np.linalg.inv(covariance) * errors, axis=1) == pytest.approx(bound)
        assert errors.T @ errors / len(errors) == pytest.approx(covariance * bound / dimension)  # all round


def test_the_rviz_file_names_topics_and_a_frame_that_are_published(ros, viewer):
    from rclpy import qos

    types = {"rviz_default_plugins/MarkerArray": "visualization_msgs/msg/MarkerArray"}
    displays = [display for display in RVIZ["Displays"] if "Topic" in display]
    assert displays
    for display in displays:
        topic = display["Topic"]
        assert set(topic) == {"Value", "Depth", "History Policy", "Reliability Policy", "Durability Policy"}
        wanted = qos.QoSProfile(
            depth=topic["Depth"],
            history={"Keep Last": 1, "Keep All": 2}[topic["History Policy"]],
            reliability={"Reliable": 1, "Best Effort": 2}[topic["Reliability Policy"]],
            durability={"Transient Local": 1, "Volatile": 2}[topic["Durability Policy"]],
        )
        (publisher,) = ros.node.get_publishers_info_by_topic(topic["Value"])
        assert publisher.topic_type == types[display["Class"]]
        assert qos.qos_check_compatible(publisher.qos_profile, wanted)[0] != qos.QoSCompatibility.ERROR
    viewer.set_truth()
    assert {frame.header.frame_id for frame in viewer.frames(5).values()} == {FIXED_FRAME}


def test_each_robot_has_its_pose_on_tf(ros, tmp_path):
    viewer = Viewer(ros, tmp_path, 3)
    viewer.set_truth()
    frames = viewer.frames(5)
    for name, place, yaw in zip(NAMES, PLACES, YAWS):
        pose = frames[f"{name}/base_link"].transform
        assert xyz(pose.translation) == pytest.approx(place)
        forward = Rotation.from_quat([*xyz(pose.rotation), pose.rotation.w]).apply([1, 0, 0])
        assert forward == pytest.approx([math.cos(yaw), math.sin(yaw), 0])


@pytest.mark.parametrize(
    ("prefix", "frame"), [("", "estimated/{}/base_link"), ("/replay", "replay/{}/base_link")]
)
def test_without_truth_the_estimates_lay_out_frames_that_no_real_robot_has(ros, tmp_path, prefix, frame):
    viewer = Viewer(ros, tmp_path, 3, prefix)
    viewer.set_estimates("b", "acde")
    frames = viewer.frames(5)
    places = np.array([xyz(frames[frame.format(name)].transform.translation) for name in NAMES])
    assert places == pytest.approx(PLACES - PLACES.mean(axis=0), abs=1e-5)


def test_robots_that_the_truth_lacks_are_placed_by_the_surest_estimates(ros, tmp_path):
    viewer = Viewer(ros, tmp_path, prefix="/replay")
    viewer.set_truth(viewer.places[:2] + np.array([50, 0, 0]), NAMES[:2], YAWS[:2])
    viewer.set_estimates("a", "cd")
    viewer.set_estimates("b", "d", [[9, 9]], [50 * np.eye(2)])
    picture = viewer.picture(lambda picture: count(picture, "estimates") == 3 and "headings" in picture)
    assert set(picture["names"]) == set("abcd")
    assert picture["robots"] == pytest.approx(np.array([[50, 2, 0]]), abs=0.01)


def test_bad_entries_are_left_out_and_the_rest_is_drawn(viewer):
    places = [[0, 0, 0], [math.nan, 0, 0], [1e300, 0, 0], [0, 2, 0], [5, 5, 0]]
    viewer.set_truth(places, ["a", "b", "c", "d", "stranger"], [math.inf, 0.0, 0.0, 1.0, 0.0])
    eye, offsets = np.eye(2), [[1, 1], [1, 1], [math.inf, 1], [0, 2]]
    viewer.set_estimates("a", ["stranger", "a", "b", "d"], offsets, [0 * eye] * 4)
    viewer.set_estimates("d", "bcea", None, [math.nan * eye, -eye, 1e300 * eye, eye])
    viewer.set_estimates("b", "ac", [1, 2, 3])
    viewer.set_estimates("c", "ab", dimension=3)
    viewer.set_estimates("e", "", [], [])
    picture = viewer.picture(lambda picture: count(picture, "estimates") >= 2 and "headings" in picture)
    assert set(picture["names"]) == {"a", "d"}
    assert picture["estimates"] == pytest.approx(np.array([[0, 2, 0], [0, 0, 0]]))
    assert count(picture, "headings") == 2


def test_truth_of_the_wrong_size_is_not_drawn_and_missing_yaws_lose_only_the_headings(viewer):
    viewer.set_truth(np.ones(14))
    viewer.set_estimates("a", "b")
    assert set(viewer.picture(lambda picture: picture["names"])["names"]) == {"a", "b"}
    viewer.set_truth(yaws=[1.0])
    assert "headings" not in viewer.picture(lambda picture: count(picture, "names") == 5)


def test_stale_estimates_vanish_and_return(viewer):
    viewer.set_truth()
    viewer.set_estimates("a", "bc")
    viewer.picture(lambda picture: "estimates" in picture)
    del viewer.sent[viewer.estimates["a"]]
    picture = viewer.picture(lambda picture: "estimates" not in picture)
    assert "95% ellipses" not in picture and count(picture, "names") == 5
    viewer.set_estimates("a", "b")
    assert count(viewer.picture(lambda picture: "estimates" in picture), "estimates") == 1


def test_trails_are_bounded_and_start_again_when_time_goes_back(ros, tmp_path, monkeypatch):
    monkeypatch.setattr("relfc_ros.nodes.swarm_viz._PERIOD", 0.01)
    viewer = Viewer(ros, tmp_path)

    def go(x, second):
        viewer.set_truth([x, 0.0, 0.0], ["a"], [0.0], second)
        return viewer.picture(lambda picture: "leaders" in picture and picture["leaders"][0, 0] == x)

    for step in range(TRAIL_POINTS + 10):
        picture = go(step, 100 + step)
    assert picture["trails"][1::2, 0].tolist() == list(range(11, TRAIL_POINTS + 10))
    assert "trails" not in go(-5, 100)
    assert go(-4, 101)["trails"][:, 0].tolist() == [-5, -4]


def test_estimates_are_asked_for_only_while_markers_are_watched(ros, viewer):
    from visualization_msgs.msg import MarkerArray

    listeners = viewer.estimates["a"].get_subscription_count
    assert not listeners()
    watcher = ros.node.create_subscription(MarkerArray, "/swarm/markers", lambda _: None, 1)
    viewer.set_truth()
    viewer.wait_for(listeners)
    viewer.frames(5)
    ros.node.destroy_subscription(watcher)
    viewer.wait_for(lambda: not listeners())


def test_a_prefix_that_is_no_namespace_is_refused(ros, tmp_path):
    with pytest.raises(InputError, match="prefix: '/2 fast'"):
        Viewer(ros, tmp_path, prefix="/2 fast")


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "robots"), [("demo", 10), ("cube8", 8)])
@pytest.mark.wall_clock
def test_a_running_swarm_is_drawn_whole_by_the_rules(ros, start, scenario, robots):
    from visualization_msgs.msg import MarkerArray

    arrays = ros.collect(MarkerArray, "/swarm/markers", qos=1)
    start("up", scenario, "--lockstep", "--duration", 600, "--agents-per-process", robots)

    def is_whole():
        picture = drawn(arrays[-1]) if arrays else {}
        return "trails" in picture and count(picture, "estimates") == count(picture, "links")

    ros.wait_for(is_whole, "every estimate, from both ends of each link")
    for array in arrays:
        assert_rviz_accepts(array)
    assert count(drawn(arrays[-1]), "names") == robots
