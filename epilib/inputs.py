"""Turn what a caller gave into arrays of numbers, or say why that cannot be done."""

import math
from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np

from epilib.errors import InputError, unknown_name


def numbers(value: Any, what: str, *, nonnegative: bool = False) -> Any:
    """`value` as a float or an array of floats, all of them finite."""
    if isinstance(value, float | int):
        result: Any = float(value)
        finite = math.isfinite(result)
    else:
        if _is_calendar(value):
            raise InputError(
                f"{what} must be numeric, not dates or durations. Count the days from "
                "a first date, as in `(dates - dates[0]).days`."
            )
        try:
            if np.ma.is_masked(value):
                value = np.ma.filled(value.astype(float), np.nan)
            if np.asarray(value).dtype.kind not in "biufO":
                raise TypeError
            result = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{what} must be numeric, not {value!r:.60}.") from None
        if result.size == 0:
            raise InputError(f"{what} is empty.")
        finite = np.isfinite(result).all()
    if not finite:
        raise InputError(f"{what} is missing or not finite{_where(result, False)}.")
    if nonnegative and np.count_nonzero(result < 0):
        raise InputError(f"{what} is negative{_where(result, True)}.")
    return result


def copied(value: Any, what: str) -> Any:
    """`numbers`, in a copy that later changes to `value` do not reach."""
    checked = numbers(value, what)
    return checked.copy() if getattr(checked, "ndim", 0) else float(checked)


def positive(value: Any, what: str) -> float:
    """`value` as one finite number above zero."""
    result = numbers(value, what)
    if getattr(result, "ndim", 0) or result <= 0:
        raise InputError(f"{what} must be one number above 0, not {value!r:.60}.")
    return float(result)


def whole(value: Any, what: str, *, least: int = 1) -> int:
    """`value` as an integer no smaller than `least`."""
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(
            f"{what} must be a whole number from {least} up, not {value!r:.60}."
        )
    return int(value)


def by_name(
    values: Mapping[Any, Any], known: Sequence[str], kind: str
) -> dict[str, Any]:
    """`values` keyed by name, whether names or symbols were given."""
    if not hasattr(values, "items"):
        raise InputError(
            f"Give each {kind}'s value by name, in a dict, not as {values!r:.60}."
        )
    given: dict[str, Any] = {}
    for key, value in values.items():
        if str(key) not in known:
            raise unknown_name(kind, key, known)
        if str(key) in given:
            raise InputError(f"The {kind} {key} is given twice.")
        given[str(key)] = value
    return given


def generator(seed: Any) -> np.random.Generator:
    """The random generator that `seed` is or starts; None starts an unforeseen one."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"`seed` must be a whole number from 0 up, not {seed!r:.60}."
        ) from None


def series(value: Any, what: str, *, nonnegative: bool = False) -> np.ndarray:
    """`value` as a one-dimensional array of finite numbers."""
    result = numbers(value, what, nonnegative=nonnegative)
    if np.ndim(result) != 1:
        raise InputError(f"{what} must be a one-dimensional sequence of numbers.")
    return result


def increasing(value: Any, what: str) -> np.ndarray:
    """`value` as a series in which each entry is above the one before."""
    result = series(value, what)
    backwards = result[1:] <= result[:-1]
    if np.count_nonzero(backwards):
        i = backwards.argmax()
        raise InputError(
            f"{what} must be sorted and distinct, but {result[i + 1]:g} "
            f"follows {result[i]:g}."
        )
    return result


def batch_shape(shapes: Collection[tuple[str, tuple[int, ...]]]) -> tuple[int, ...]:
    """The shape to which these (name, shape) pairs broadcast."""
    try:
        return np.broadcast_shapes(*(shape for _, shape in shapes)) if shapes else ()
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes if shape)
        raise InputError(
            f"These shapes do not broadcast, so they make no batch: {listed}."
        ) from None


def in_batch(value: Any, batch: tuple[int, ...]) -> Any:
    """What a function of time gave, as one float or an array of the shape `batch`."""
    if isinstance(value, float):
        return float(value)
    try:
        if value is None:  # which NumPy would take for NaN
            raise TypeError
        array = np.asarray(value, dtype=float)
        return np.broadcast_to(array, batch) if array.ndim else float(array)
    except (TypeError, ValueError):
        raise InputError(
            f"A function of time gave {value!r:.60} during the run. It must give "
            "a number, or an array of the shape that it gave at the first time. For a "
            "batch that parts ways on a later day, use `Schedule([one, array], [day])`."
        ) from None


def _is_calendar(value: Any) -> bool:
    """Whether `value` holds dates or durations, which NumPy may take for numbers."""
    kind = getattr(getattr(value, "dtype", None), "kind", "O")
    if kind != "O":
        return kind in "Mm"
    many = isinstance(value, Collection) and getattr(value, "ndim", 1) > 0
    first = next(iter(value), None) if many else value
    return isinstance(first, date | timedelta | np.datetime64 | np.timedelta64)


def _where(values: Any, negative: bool) -> str:
    flat = np.ravel(values)
    i = np.argmax(flat < 0 if negative else ~np.isfinite(flat))
    return f" ({flat[i]:g} at index {i})" if np.ndim(values) else f" ({flat[i]:g})"
