"""The scenarios that `relfc init` writes: one base, one sensor and some robots, with comments."""
