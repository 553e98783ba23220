# Builds and tests in the official ROS images. NOT YET RUN: .ci/run is the check that has been.
name: ROS images
on: [push, pull_request]

jobs:
  colcon:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted, lyrical]
    container: ros:${{ matrix.distro }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/relfc_ros
      - name: Install dependencies
        run: |
          apt-get update
          rosdep update --rosdistro ${{ matrix.distro }}
          rosdep install --from-paths src --ignore-src -y --rosdistro ${{ matrix.distro }}
          PIP_BREAK_SYSTEM_PACKAGES=1 pip install --user "rosbags>=0.11,<0.12" "mcap>=1.5" loky plotly tornado
          PIP_BREAK_SYSTEM_PACKAGES=1 pip install --user filterpy
      - name: Build
        run: source /opt/ros/${{ matrix.distro }}/setup.bash && colcon build
      - name: Test
        run: source install/setup.bash && colcon test --event-handlers console_direct+ --return-code-on-test-failure
