"""Reading and writing rosbag2, and reading ROS 1 bags, without ROS."""
