"""How large a measure is, and how it is repeated."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

Result = TypeVar("Result")

_TRIAL_DIVISOR = 16
_REPEATS = 4


@dataclass(frozen=True)
class Effort:
    """A trial has few draws and no repeats. It shows that a section works, and its figures mean little."""

    trial: bool = False

    def size(self, count: int) -> int:
        return max(count // _TRIAL_DIVISOR, 2) if self.trial else count

    def repeats(self, count: int = _REPEATS) -> int:
        return 1 if self.trial else count


def fastest_in_turn(
    rivals: Mapping[str, Callable[[], Result]], repeats: int, seconds: Callable[[Result], float]
) -> dict[str, Result]:
    """Each rival's fastest run. They take turns, so that a busy spell on the machine falls on all of them."""
    rounds = [{name: rival() for name, rival in rivals.items()} for _ in range(repeats)]
    return {name: min((each[name] for each in rounds), key=seconds) for name in rivals}
