"""Formation laws, steering, collision avoidance and drive limits."""
