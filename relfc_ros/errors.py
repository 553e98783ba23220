"""The two exceptions that a command reports to the user: bad input, and a failed run."""


class InputError(ValueError):
    """The user's input cannot be used. The message names the place, the value and the remedy."""


class RunError(RuntimeError):
    """The input was fine, but the run failed."""
