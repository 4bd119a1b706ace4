"""The kernels' own instructions, against NumPy."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mmfast.kernels.branchless import select
from mmfast.kernels.hazard import find_pieces

UNTOUCHED = 60_000


@numba.njit
def selected(values, size, least, most, chosen):
    return select(values, size, least, most, chosen)


@numba.njit
def searched(edges, piece, count, values):
    find_pieces(edges, piece, count, values, len(values))


@pytest.mark.parametrize("kind", [np.uint8, np.uint16])
@given(data=st.data())
def test_select_gives_the_places_in_a_range_and_writes_no_further_than_it_reads(kind, data):
    top = int(np.iinfo(kind).max)
    value = st.sampled_from([0, 1, 2, top // 2, top // 2 + 1, top])
    values = np.array(data.draw(st.lists(value, max_size=40)), kind)
    size, least, most = data.draw(st.integers(0, len(values))), data.draw(value), data.draw(value)
    chosen = np.full(48, UNTOUCHED, np.uint16)
    found = selected(values, size, least, most, chosen)
    wanted = (values[:size] >= least) & (values[:size] <= most)
    assert chosen[:found].tolist() == np.flatnonzero(wanted).tolist()
    assert (chosen[size:] == UNTOUCHED).all()


@given(st.lists(st.integers(0, 6), min_size=1, max_size=20), st.lists(st.integers(-1, 7), max_size=9))
def test_a_search_finds_the_last_edge_that_is_reached_in_its_own_row(edges, values):
    row, values = np.sort(edges).astype(float), np.array(values, float)
    piece = np.full(len(values), 3, np.uint32)
    searched(np.r_[9, 9, 9, row, 0, 0], piece, len(row), values)
    assert (piece - 3).tolist() == np.maximum(np.searchsorted(row, values, side="right") - 1, 0).tolist()


def test_select_runs_as_python_for_a_debugger():
    program = """
import numpy as np
from mmfast.kernels.branchless import select
chosen = np.zeros(20, np.uint16)
print(chosen[: select(np.arange(20, dtype=np.uint8) % 9, 20, 1, 2, chosen)].tolist())
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", program], env={**os.environ, "NUMBA_DISABLE_JIT": "1"}
    )
    assert printed.strip() == b"[1, 2, 10, 11, 19]"
