"""Physics, sensors, radio links and Monte Carlo studies."""
