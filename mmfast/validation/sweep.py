"""The checks of a sweep's cube."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import xarray as xr

from .check import Check
from .evidence import evidence_checks
from .identities import Identities
from .reference import Reference
from .setting import Setting
from .verification import history_checks, input_checks


def checks(cube: xr.Dataset) -> Iterator[Check]:
    setting = Setting(cube)
    with ThreadPoolExecutor(1) as pool:  # the reference run reads no file, so it can go beside the reading
        running = pool.submit(Reference, setting)
        identities, reference = Identities(setting), running.result()
    yield from input_checks(setting, identities.sums, identities.cases, reference)
    yield from history_checks(setting, identities.sums, reference)
    yield from identities.checks()
    yield from evidence_checks(setting, identities.sums, reference)
