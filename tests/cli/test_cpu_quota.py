import os
from pathlib import Path

import pytest

from octquant_cli.cli.cpu_quota import usable_cores

V1 = "cgroup cgroup rw,cpu,cpuacct", "3:cpuset:/other\n2:cpu,cpuacct:{}\n0::/\n"
V2 = "cgroup2 cgroup2 rw", "0::{}\n"


@pytest.mark.parametrize("version", [V1, V2], ids=["v1", "v2"])
@pytest.mark.parametrize(
    ("root", "group", "quotas", "expected"),
    [
        ("/", "/", {"": 2}, 2),
        ("/", "/", {"": 2.5}, 3),
        ("/", "/", {"": 0.1}, 1),
        ("/", "/", {"": 100}, 64),
        ("/", "/", {"": None}, 64),
        ("/", "/a/b", {"a": 4, "a/b": None, "c": 1}, 4),
        ("/", "/a/b", {"a": 4, "a/b": 3}, 3),
        ("/docker/x", "/docker/x", {"": 2}, 2),
        ("/docker/x", "/docker/x/job", {"": 8, "job": 5}, 5),
    ],
)
def test_the_tightest_quota_counts(version, root, group, quotas, expected, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    Path("cgroup").write_text(version[1].format(group))
    Path("mountinfo").write_text(
        f"1 0 8:1 / / rw - ext4 /dev/sda rw\n9 1 0:9 {root} groups rw shared:4 - {version[0]}\n"
    )
    for name, cores in quotas.items():
        (folder := Path("groups", name)).mkdir(parents=True, exist_ok=True)
        quota = cores and round(cores * 50000)
        if version is V2:
            (folder / "cpu.max").write_text(f"{quota or 'max'} 50000\n")
        else:
            (folder / "cpu.cfs_quota_us").write_text(f"{quota or -1}\n")
            (folder / "cpu.cfs_period_us").write_text("50000\n")
    assert usable_cores(".") == expected


def test_without_control_groups_the_affinity_counts(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    assert usable_cores("missing") == 6
