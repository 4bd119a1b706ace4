"""Checking the options that the hazards commands share."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral

from ..errors import Fault, InputError, refuse
from ..tables import Grid, read_grid
from ..tables.grid import MOST_ROWS
from ..tables.labels import quoted

File = str | os.PathLike[str]

MOST_DRAWS = 10_000
_SPEC_KEY = re.compile(r"`(sheet|decimal)`")


@contextmanager
def collecting(faults: list[Fault]) -> Iterator[None]:
    """Keep a block's faults, so that they are raised with the others."""
    try:
        yield
    except InputError as error:
        faults += error.faults


def whole_number_faults(option: str, value: object, least: int, most: int) -> list[Fault]:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return []
    return [Fault("", option, f"{value!r} is out of range", f"Give a whole number from {least} to {most:,}.")]


def draws_faults(draws: int, seed: int) -> list[Fault]:
    return [
        *whole_number_faults("--draws", draws, 0, MOST_DRAWS),
        *whole_number_faults("--seed", seed, 0, 2**63 - 1),
    ]


def check_table_size(pieces: int, draws: int) -> None:
    """Refuse to make a table that a spec could not read."""
    if draws > (most := MOST_ROWS // 2 // pieces):
        cause = f"{draws:,} draws of {pieces:,} pieces make too large a table"
        raise InputError(Fault("", "--draws", cause, f"Ask for at most {most:,}."))


def read_evidence(file: File, sheet: str | None, decimal: str | None) -> Grid:
    if decimal not in (None, ".", ","):
        raise InputError(
            Fault("", "--decimal", f"{quoted(decimal)} is not a decimal mark", 'Give "." or ",".')
        )
    return read_grid(os.path.expanduser(file), sheet=sheet, decimal=decimal)


def refuse_in_options(faults: Iterable[Fault]) -> None:
    """Raise the faults, with a spec's keys in their mends turned into these commands' options."""
    refuse(replace(fault, mend=_SPEC_KEY.sub(r"--\1", fault.mend)) for fault in faults)
