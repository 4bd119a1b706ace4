"""Numbers in words, with no more digits than their interval supports."""

import math

MINUS = "\N{MINUS SIGN}"


def decimals_for(mean: float, lower: float, upper: float) -> int:
    """Two significant digits of half the interval, but at most three of its largest value."""
    largest = max(abs(mean), abs(lower), abs(upper))
    if not largest > 0:
        return 0
    spread = min(upper - lower, largest) / 2
    of_value = 2 - math.floor(math.log10(largest))
    return min(of_value, 1 - math.floor(math.log10(spread))) if spread > 0 else of_value


def number(value: float, decimals: int | None = None, signed: bool = False) -> str:
    """Three significant digits by default. A value that is not 0 is never shown as 0, which has no sign."""
    if not math.isfinite(value):
        return "\N{EM DASH}"
    if value == 0:
        return "0"
    first_digit = -math.floor(math.log10(abs(value)))
    decimals = first_digit + 2 if decimals is None else decimals
    if round(value, decimals) == 0:
        decimals = first_digit
    sign = MINUS if value < 0 else "+" * signed
    return f"{sign}{abs(round(value, decimals)):,.{max(decimals, 0)}f}"


def parts(mean: float, lower: float, upper: float, signed: bool = False, whole: bool = False) -> list[str]:
    """The three values, rounded alike. ``whole`` is for people, who are not counted in tenths."""
    decimals = decimals_for(mean, lower, upper)
    return [number(v, min(decimals, 0) if whole else decimals, signed) for v in (mean, lower, upper)]


def interval(mean: float, lower: float, upper: float, signed: bool = False, whole: bool = False) -> str:
    middle, low, high = parts(mean, lower, upper, signed, whole)
    return f"{middle} ({low} to {high})" if lower < upper else middle


def percent(share: float, decimals: int = 0) -> str:
    """Only all or nothing reads as 100% or 0%."""
    if not math.isfinite(share):
        return number(share)
    step = 10**-decimals
    if 0 < 100 * share <= step / 2:
        return f"<{step:g}%"
    if 0 < 100 * (1 - share) <= step / 2:
        return f">{100 - step:g}%"
    return f"{100 * share:.{decimals}f}%"
