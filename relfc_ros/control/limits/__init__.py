"""What restricts a robot's velocity: its top speed, and the things that it must keep clear of."""
