"""The `relfc` command."""
