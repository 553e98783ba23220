"""The scenario's schema: YAML in, frozen and validated values out."""
