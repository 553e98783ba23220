"""How well a swarm estimates, and how well it holds its shape."""
