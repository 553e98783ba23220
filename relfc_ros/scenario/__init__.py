"""Settings resolved into a swarm: links, weights, gains and a fingerprint."""
