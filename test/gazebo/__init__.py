"""Swarms in real Gazebo. No registry has ros_gz or apriltag_ros, so two small nodes stand in for them."""
