"""Makes a log of the tables of measurements, inputs or odometry, and ground truth."""
