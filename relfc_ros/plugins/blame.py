"""Turns whatever goes wrong in a user's class into one error that shows the user's own line."""

import dis
import inspect
import linecache
import traceback
from collections.abc import Callable
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import ClassError

FAILURES = (Exception, SystemExit)
_OURS = Path(__file__).parents[1]
_LIBRARY = Path(inspect.__file__).parent
_LARGEST = 1e100  # whose square is still finite


def explained(error: BaseException, otherwise: str = "") -> str:
    """The words "raised ...", and the last line that ran in the folder of the user's code, if any did."""
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return f"raised {type(error).__name__}: {error.msg}{_line(error.filename, error.lineno)}"
    frames = [each for each in traceback.extract_tb(error.__traceback__) if _may_be_the_users(each.filename)]
    own = [each for each in frames if Path(each.filename).parent == Path(frames[0].filename).parent]
    what = f"raised {type(error).__name__}: {error}".removesuffix(": ")
    return what + (_line(own[-1].filename, own[-1].lineno or 0) if own else otherwise)


def guarded(owner: type, method: str, call: Callable[..., Any], *arguments: Any) -> Any:
    """The result of `call`, which runs this method of a user's class. Raises ClassError if that fails."""
    try:
        return call(*arguments)
    except FAILURES as error:
        code = _code_of(owner, method)  # none of it runs if it takes the wrong arguments
        start = _line(code.co_filename, code.co_firstlineno) if code else ""
        raise ClassError(f"{owner.__name__}.{method} {explained(error, start)}") from error


def refusal(owner: type, method: str, problem: str) -> ClassError:
    """The error for what a method returned. It shows the line of its `return`, or with several its first."""
    text = f"{owner.__name__}.{method} returned {problem}."
    if code := _code_of(owner, method):
        offsets = [each.offset for each in dis.get_instructions(code) if each.opname.startswith("RETURN_")]
        lines = {
            line for start, end, line in code.co_lines() if line and any(start <= at < end for at in offsets)
        }
        text += _line(code.co_filename, lines.pop() if len(lines) == 1 else code.co_firstlineno)
    return ClassError(text)


def checked(owner: type, method: str, value: Any, shape: tuple[int, ...], what: str) -> Array:
    """A copy of `what` a method returned. Raises ClassError unless it is finite numbers in this `shape`."""
    try:
        numbers = np.asarray(value)
    except (TypeError, ValueError, RuntimeError):
        numbers = np.array(None)
    if numbers.dtype.kind not in "iuf":
        raise refusal(owner, method, f"{value!r:.60} as {what}, and not real numbers of shape {shape}")
    if numbers.shape != shape:
        raise refusal(owner, method, f"{what} of shape {numbers.shape}, and not {shape}")
    if not (is_sound := abs(numbers.astype(float)) < _LARGEST).all():
        worst = numbers[~is_sound][0]
        raise refusal(owner, method, f"{what} with {'NaN' if np.isnan(worst) else worst} in it")
    return numbers.astype(float)


def _code_of(owner: type, method: str) -> CodeType | None:
    """That of a method which the user wrote."""
    code = getattr(inspect.unwrap(getattr(owner, method)), "__code__", None)
    return code if code and _may_be_the_users(code.co_filename) else None


def _may_be_the_users(filename: str) -> bool:
    path = Path(filename)
    is_pythons = path.parent in (_LIBRARY, _LIBRARY / "importlib") or filename.startswith("<frozen")
    return not (is_pythons or path.is_relative_to(_OURS))


def _line(filename: str, number: int) -> str:
    return f"\n  {filename}:{number}: {linecache.getline(filename, number).strip()}".removesuffix(": ")
