"""The compiled kernels' cache, and the digest of the source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mmfast
from mmfast import kernels
from mmfast.runner.identity import installation, source_digest

CALL = """
from mmfast.kernels.jit import hot_kernel, is_compiled
def first(x): return x + 1
def second(x): return x + 2
def third(x): return x + 3
def fourth(x): return x + 4
def fifth(x): return x + 5
for function in map(hot_kernel, (first, second, third, fourth, fifth)):
    print(function(10), sum(function.stats.cache_hits.values()))
"""


def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path):
    script = tmp_path / "calls.py"
    script.write_text(CALL)

    def run():
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        lines = subprocess.check_output([sys.executable, script], env=environment, text=True).splitlines()
        values, hits = zip(*(map(int, line.split()) for line in lines), strict=True)
        assert values == (11, 12, 13, 14, 15)
        return hits

    def flipped(content):
        return content[:200] + bytes([content[200] ^ 1]) + content[201:]

    assert run() == (0, 0, 0, 0, 0)
    for pattern, damage in {
        "*.first-*.nbi": lambda _: b"",
        "*.second-*.nbi": lambda content: content[:40],
        "*.third-*.nbc": lambda _: b"",
        "*.fourth-*.nbc": flipped,
    }.items():
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
    assert run() == (0, 0, 0, 0, 1)
    assert run() == (1, 1, 1, 1, 1)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A copy, with the kernels inside the package and Windows' line ends."""
    package, skipped = tmp_path_factory.mktemp("site") / "mmfast", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(mmfast.__file__).parent, package, ignore=skipped)
    shutil.copytree(Path(kernels.__file__).parent, package / "kernels", ignore=skipped, dirs_exist_ok=True)
    for source in package.rglob("*.py"):
        source.write_bytes(source.read_bytes().replace(b"\n", b"\r\n"))
    return package


@pytest.mark.parametrize(
    "folder",
    ["kernels", "core", "config", "tables", "model", "simulation/outputs", "mgus", "cube", "reporting"],
)
def test_the_digest_covers_all_that_decides_results(installed, folder):
    assert source_digest(installed, installed / "kernels") == installation()["source code"]
    source = installed / folder / "__init__.py"
    before = source.read_bytes()
    source.write_bytes(before + b"CHANGED = True")
    changed = source_digest(installed, installed / "kernels") != installation()["source code"]
    source.write_bytes(before)
    assert changed == (folder != "reporting")


INTERRUPTED_IN_A_CALLBACK = """
import signal
from numba.core.codegen import CPUCodeLibrary

keep = CPUCodeLibrary._object_compiled_hook

def interrupted(cls, module, code):
    if "weigh_ages" in module.name:
        signal.raise_signal(signal.SIGINT)
    keep(module, code)

CPUCodeLibrary._object_compiled_hook = classmethod(interrupted)

import numpy as np
from mmfast.kernels.qalys import AGE_DAY, AGE_GROUP, Norms, weigh_ages

norms = Norms(np.zeros(1, AGE_DAY), np.zeros(1, int), np.ones((1, 1)), np.zeros(1, int))
try:
    weigh_ages(norms, np.ones(1), np.zeros((1, 1, 1), AGE_GROUP))
except KeyboardInterrupt:
    print("stopped", signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""


def test_ctrl_c_is_not_lost_in_the_compiler(tmp_path):
    program = (
        f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler){INTERRUPTED_IN_A_CALLBACK}"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    assert (
        subprocess.check_output([sys.executable, "-c", program], env=environment).strip() == b"stopped True"
    )


FIRST_SWEEP = """
import pickle
from mmfast.kernels import costs, flows, kaplan_meier, pooling, registry, survival, totals
from mmfast.simulation.compiling import compile_outputs
from mmfast.simulation.planning import plan_sweep

def loaded():
    modules = (costs, flows, kaplan_meier, pooling, registry, survival, totals)
    return {name: len(f.signatures) for m in modules for name, f in vars(m).items() if hasattr(f, "stats")
            and name.startswith(("tally_", "empty_", "mark_", "pool")) and f.signatures}

job = plan_sweep("us-phase1", population=1000)
compile_outputs(pickle.loads(pickle.dumps(job)))
before = loaded()
job.run(range(1))
print(len(before), before == loaded())
"""


def test_the_second_process_compiles_just_what_the_outputs_of_a_draw_need():
    count, is_all = subprocess.check_output([sys.executable, "-c", FIRST_SWEEP], text=True).split()
    assert int(count) >= 9
    assert is_all == "True"
