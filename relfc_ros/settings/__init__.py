"""The scenario's schema, and the parser that turns YAML into frozen, validated settings."""
