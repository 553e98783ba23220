"""What goes in and out of an agent: queues, messages and topics. None of it needs ROS."""
