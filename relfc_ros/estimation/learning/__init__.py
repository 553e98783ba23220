"""Blocks of the state that hold lasting errors: `estimator.learn`. docs/mathematics.md derives them."""
