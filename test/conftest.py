"""Fixtures for every test. Those marked `ros` use real rclpy and real DDS, on this machine alone."""

import importlib.util
import os
import platform
import runpy
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from relfc_ros.launcher.isolation import isolated_environment

# Every agent, here and in any process that a test starts, asserts the invariants at each step.
_INVARIANTS = Path(__file__).parent / "invariants"
runpy.run_path(str(_INVARIANTS / "sitecustomize.py"))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(_INVARIANTS), os.environ.get("PYTHONPATH")]))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Below 102, so that DDS's ports stay clear of the ephemeral range.
_DOMAINS = [20 + (os.getpid() * 7 + step) % 80 for step in range(80)]


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    """Try tests on the wall clock twice, since a stall can fail them. Give all ROS tests to one worker."""
    has_plugin = config.pluginmanager.hasplugin
    for item in items:
        if has_plugin("rerunfailures") and item.get_closest_marker("wall_clock"):
            item.add_marker(pytest.mark.flaky(reruns=1))
        if has_plugin("xdist") and item.get_closest_marker("ros"):
            item.add_marker(pytest.mark.xdist_group("ros"))


def pytest_runtest_protocol(item):
    """Lower a parallel worker's priority once it is past any ROS tests, so that it starves no node."""
    if hasattr(item.config, "workerinput") and not item.get_closest_marker("ros"):
        os.nice(max(0, 10 - os.nice(0)))


def pytest_runtest_setup(item):
    if item.get_closest_marker("ros") and importlib.util.find_spec("rclpy") is None:
        if platform.machine() != "x86_64":
            pytest.skip(f"the ROS wheels are x86-64 only, and this is {platform.machine()}")
        if os.environ.get("RELFC_REQUIRE_ROS"):
            pytest.fail("rclpy is not installed")
        pytest.skip('rclpy is not installed: pip install ".[ros]"')


@pytest.fixture(autouse=True)
def own_domain(monkeypatch, tmp_path_factory):
    """Each test, and whatever it starts, has its own DDS domain on this machine, and its own saved stops."""
    monkeypatch.setenv("ROS_HOME", str(tmp_path_factory.mktemp("ros_home")))
    _DOMAINS.append(_DOMAINS.pop(0))
    for name, value in (isolated_environment() | {"ROS_DOMAIN_ID": str(_DOMAINS[0])}).items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def ros(own_domain):
    """rclpy, initialised in this process, with one node. See `support.Ros`."""
    from support import Ros

    with Ros() as session:
        yield session


@pytest.fixture
def start():
    """`start("up", ...)` runs relfc in the background, and ends it after the test."""
    from support import Background

    started = []

    def start(*arguments, **options):
        started.append(Background(*arguments, **options))
        return started[-1]

    yield start
    for process in started:
        process.end()


@pytest.fixture
def hosts():
    """See `hosts.Hosts`."""
    from hosts import Hosts

    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs ip and nft, from iproute2 and nftables")
    with ExitStack() as stack:
        try:
            hosts = Hosts(stack)
            hosts.drop(0.2, lambda _: ["world"])
            hosts.drop(0, lambda _: [])
        except subprocess.CalledProcessError as error:
            pytest.skip(f"no rights to make network namespaces and filters: {error.stderr.decode().strip()}")
        yield hosts
