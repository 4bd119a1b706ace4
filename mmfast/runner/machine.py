"""The cores and memory that this process may really use, in a container or a batch job too."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _control_groups("cpu"):
        match _words(group / "cpu.max", group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us"):
            case [quota, period] if quota.isdigit():
                cores = min(cores, math.ceil(int(quota) / int(period)))
    return max(cores, 1)


def usable_memory_bytes() -> int:
    process = psutil.Process()
    used, usable = process.memory_info(), psutil.virtual_memory().available
    for group in _control_groups("memory"):
        match _words(group / "memory.max", group / "memory.limit_in_bytes"):
            case [limit] if limit.isdigit():
                # Not the group's own usage, which counts cached files that the system would give up.
                usable = min(usable, int(limit) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        usable = min(usable, cap - used.vms)
    return max(usable, 0)


def _control_groups(controller: str) -> Iterator[Path]:
    """This process's Linux control group, of either version, and those above it: each may set a limit."""
    for line in _words(_MEMBERSHIP):
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            yield from (_GROUPS / controllers / level for level in (group, *group.parents))


def _words(*files: Path) -> list[str]:
    words = []
    for file in files:
        try:
            words += file.read_text().split()
        except OSError:
            continue
    return words
