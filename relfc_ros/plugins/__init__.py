"""A user's own law or estimator: finding its class by name, and saying where it went wrong."""
