"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, 1.2E-3, 12%."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from .labels import parse_age, parse_sex, plain

_LONGEST = 60


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{grouping} '\u2019])(?:\d{{2,3}}(?P=mark))*\d{{3}}"
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{decimal}]?\d)(?P<whole>{grouped}|\d*)(?:[{decimal}](?P<part>\d*))?"
        r"(?P<power>e[-+]?\d{1,3})? ?(?P<percent>%?)",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_SIMPLE = re.compile(r"(\d{1,20})(?:([.,])(\d{1,25}))?(?:[eE]([-+]?\d\d?))?", re.ASCII)
POWERS = {float(f"1e{power}"): power for power in range(-6, 10)}
_ABSENT = re.compile(
    r"[-.:*^~†‡x?]*|n/?a|n\.a\.?|nan|null|none|#n/a|missing|suppressed|unreliable"
    r"|not (applicable|available|shown)|(<|<=|≤) ?\d+"
)


def parse_number(text: str, decimal: str, per: float = 1) -> float | None:
    """The number that a cell holds under a decimal mark, over ``per`` (over 100 with a percent sign)."""
    match = _GRAMMARS[decimal].fullmatch(plain(text).removeprefix("'")) if len(text) <= _LONGEST else None
    if not match:
        return None
    whole = match["whole"].replace(match["mark"], "") if match["mark"] else match["whole"]
    digits = f"{match['sign']}{whole or 0}.{match['part'] or 0}{match['power'] or ''}"
    divisor = 100 if match["percent"] else per
    # Decimal division makes 44.5 per 100,000 the very float that 0.000445 is.
    number = float(digits) if divisor == 1 else float(Decimal(digits) / Decimal(repr(divisor)))
    return number if math.isfinite(number) else None


def both_readings(text: str, per: float = 1) -> tuple[float | None, float | None]:
    """A cell's number if the decimal mark is a point, and if it is a comma."""
    if (simple := _SIMPLE.fullmatch(text)) and (power := POWERS.get(per)) is not None:
        whole, mark, part, exponent = simple.groups("")
        if len(part) != 3 or whole == "0":
            number = float(f"{whole}.{part}e{int(exponent or 0) - power}")
            return None if mark == "," else number, None if mark == "." else number
    return parse_number(text, ".", per), parse_number(text, ",", per)


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that cells prove: "0,5" and "1.234.567" prove a comma, "1,234" nothing."""
    marks = set()
    for text in texts:
        if "." in text or "," in text:
            possible = [mark for mark in ".," if parse_number(text, mark) is not None]
            if len(possible) == 1:
                marks.add(possible[0])
    return marks


def is_number(text: str) -> bool:
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def is_absent(text: str) -> bool:
    """Whether a cell is empty, or marks a suppressed or unknown value."""
    return len(text) <= _LONGEST and bool(_ABSENT.fullmatch(plain(text)))


def is_datum(text: str) -> bool:
    """Whether a cell is a number, an age or a sex: what a row of data holds and a title does not."""
    if not text or len(text) > _LONGEST:
        return False
    return is_number(text) or parse_sex(text) is not None or parse_age(text) is not None
