"""`relfc doctor`: `observer` watches a live system through ROS, and `diagnosis` judges that without it."""
