"""How many cores this process can keep busy, given its CPU affinity and a container's quota."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress


def usable_cores(proc: str = "/proc/self") -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = []
    with suppress(OSError, ValueError):  # Only Linux has control groups.
        quotas = [math.ceil(quota) for quota in map(_quota, _cgroups(proc)) if quota > 0]
    return min([cores or 1, *quotas])


def _cgroups(proc: str) -> Iterator[str]:
    """The folders of the process's control groups and of their parents, whose quotas bind too."""
    groups = {}  # By the type of file system: "cgroup" is version 1.
    for line in _read(proc, "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = path
    for line in _read(proc, "mountinfo").splitlines():
        mount, _, file_system = line.partition(" - ")
        kind, *_, options = file_system.split()
        if kind in groups and (kind == "cgroup2" or "cpu" in options.split(",")):
            # A container's mount often shows only its own group, as the root.
            root, folder = mount.split()[3:5]
            names = os.path.relpath(groups[kind], root.replace(r"\134", "\\")).split(os.sep)
            depths = range(1 if names[0] in (os.curdir, os.pardir) else len(names) + 1)
            yield from (os.path.join(folder, *names[:depth]) for depth in depths)


def _quota(folder: str) -> float:
    """A group's quota in cores. It is 0 or less if the group has none."""
    for files in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
        with suppress(OSError, ValueError, ZeroDivisionError):  # Version 2 writes "max" for none.
            quota, period = " ".join(_read(folder, name) for name in files).split()
            return int(quota) / int(period)
    return 0


def _read(folder: str, name: str) -> str:
    with open(os.path.join(folder, name), "rb") as stream:
        return os.fsdecode(stream.read())
