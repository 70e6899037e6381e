"""The package's exception and warning."""

import difflib
import errno
import inspect
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

__all__ = ["ModelError", "ReliabilityWarning"]

NEGLIGIBLE_STAKE = 0.01  # Failed runs with less than this part of pf are far within any target.
_FAR_OUT = 8.0  # Beyond the beta of any real structure.
_MOST_SHOWN = 40  # Values in a message; the error's point has them all.
_LIBRARY = tuple(
    f"{Path(__file__).parents[1].with_name(name)}{os.sep}" for name in ("reliability", "surrogates")
)


class ModelError(RuntimeError):
    """A run of the model or of the limit state failed.

    Attributes
    ----------
    point : dict
        The input values of the failed run.
    cause : str or Exception
        What went wrong.
    """

    def __init__(
        self, message: str, point: Mapping[str, Any] | None = None, cause: str | BaseException = ""
    ) -> None:
        super().__init__(message)
        self.point = dict(point or {})
        self.cause = cause


class ReliabilityWarning(UserWarning):
    """A result missed its target or is doubtful. The message says what to try."""


def stops_analysis(error: BaseException) -> bool:
    """Whether it is a fault of the set-up, such as a full disk, and so no failed run."""
    return bool(getattr(error, "stops_analysis", False)) or any(map(is_full_disk, causes_of(error)))


def is_full_disk(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def described(cause: str | BaseException) -> str:
    return cause if isinstance(cause, str) else f"{type(cause).__name__}: {cause}"


def causes_of(error: BaseException | None) -> Iterator[BaseException]:
    """An exception and those that led to it."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def model_error(point: Mapping[str, Any], cause: str | BaseException, beta: float = 0.0) -> ModelError:
    """The error for a failed run, with its input point and its cause. ``beta`` is that of such runs."""
    preface = ""
    if beta > _FAR_OUT:
        preface = (
            f"No failure was found within a beta of {beta:.0f}, where the inputs leave the model's range. "
            "Can the limit state fail? Check the units of its loads, and that the at= of any evidence names "
            "them.\n"
        )
    shown = [f"{name}={np.array2string(np.asarray(value), threshold=8)}" for name, value in point.items()]
    where = ", ".join(shown[:_MOST_SHOWN] + ["..."] * (len(shown) > _MOST_SHOWN))
    error = ModelError(
        f"{preface}A run failed at {where}: {described(cause)}\nCheck the units, mend the model, keep the "
        "variables in its range with rel.Truncated, "
        'or count such runs with Problem(..., on_error="failure").',
        point,
        cause,
    )
    if isinstance(cause, BaseException):
        error.__cause__ = cause
    return error


def warn(message: str) -> None:
    """Raise a ``ReliabilityWarning`` that points at the user's own line."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_LIBRARY):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ReliabilityWarning, stacklevel=level)


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to a misspelt one."""
    names = list(known)
    folded = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(str(name).lower(), folded, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {folded[nearest[0]]!r}?"
    return f"The known names are: {', '.join(names[:30]) or 'none'}."
