"""The two ways in which a command ends badly."""


class InputError(ValueError):
    """The user's input cannot be used. The message names the place, the value and the remedy."""


class RunError(RuntimeError):
    """The input was fine, but the run failed."""
