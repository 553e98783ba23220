"""What a robot is permitted to do and why, and the velocity filter that every command passes last."""
