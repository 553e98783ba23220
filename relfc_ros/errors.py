"""The exceptions that a command reports to the user: bad input, and a failed run."""


class InputError(ValueError):
    """The user's input cannot be used. The message names the place, the value and the remedy."""


class RunError(RuntimeError):
    """The input was fine, but the run failed."""


class ClassError(RunError):
    """A user's own law or estimator failed. The message shows the user's line."""


#: What rosdep cannot give on Ubuntu. None of it needs a newer NumPy, so pip leaves Ubuntu's alone.
PIP_LINE = (
    'PIP_BREAK_SYSTEM_PACKAGES=1 pip install --user "rosbags>=0.11,<0.12" "mcap>=1.5" loky plotly tornado'
)
_FROM_PIP = ("loky", "lz4", "mcap", "plotly", "rosbags", "tornado", "zstandard")
_FROM_APT = ("matplotlib", "networkx", "numpy", "openpyxl", "scipy", "tqdm", "transforms3d", "yaml")


def missing_library(module: str | None) -> RunError:
    """Return the error for a module that cannot be found, with the command that installs it.

    Only a colcon build can lack one, since `pip install .` brings them all.
    """
    package = (module or "").partition(".")[0]
    if package in _FROM_PIP:
        remedy = f"Run: {PIP_LINE}"
    elif package in _FROM_APT:
        remedy = f"Run: sudo apt install python3-{package}"
    else:
        remedy = "In the workspace, run: rosdep install --from-paths src --ignore-src"
    return RunError(f"this needs the Python package {package}. {remedy}")
