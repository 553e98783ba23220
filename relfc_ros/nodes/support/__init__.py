"""The parts that the executables are built from."""
