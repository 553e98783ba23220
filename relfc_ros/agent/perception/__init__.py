"""What a robot knows from its own sensors, and from its neighbours' readings."""
