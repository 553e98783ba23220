"""The kinds of base. Each turns a wanted velocity into a command that it can follow."""
