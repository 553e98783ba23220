"""The filter for robots that share no heading, and its parts. docs/mathematics.md derives it."""
