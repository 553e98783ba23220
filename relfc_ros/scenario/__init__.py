"""Resolves settings into a scenario: a swarm with its links, weights, gains and fingerprint."""
