"""The outlier gates. Each model of a sighting has one, which also says when a robot is lost."""
