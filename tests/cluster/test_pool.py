"""Calls that hang or are slow, and what a machine allows."""

import os

import pytest
from helpers import SMALL, assert_same, chunks, summary, undisturbed

from detectors.search._cpus import usable_cpus
from sweep.cluster._joining import cluster_address

STUCK = """
import os, sys, time

def f(primary, secondary, mode, mark):
    if abs(primary).mean() > 1000 and sys.argv[0].endswith("default_worker.py"):  # at one point, and only in an actor
        is_first = not os.path.exists(mark)
        open(mark, "a").close()
        if mode == "always" or (mode == "once" and is_first):
            time.sleep(3600)
        if mode == "busy" and is_first:
            while time.time() < os.path.getctime(mark) + 13:  # longer than an idle call is given
                sum(range(10**6))  # enough work to count as busy, which leaves the other tests some CPU
                time.sleep(0.03)
            open(mark + " and end", "w").close()
        while mode == "busy" and not os.path.exists(mark + " and end") and time.time() < os.path.getctime(mark) + 15:
            time.sleep(0.1)  # so that a copy of the call does not finish first
    return abs(primary).sum(axis=(1, 2))
"""


@pytest.fixture
def words(tmp_path, monkeypatch):
    """A sweep of that detector, under a watchdog with less patience."""
    monkeypatch.setattr("sweep.cluster._watchdog.LATE_SECONDS", 1)
    monkeypatch.setattr("sweep.cluster._watchdog.IDLE_SECONDS", 10)
    (tmp_path / "stuck.py").write_text(STUCK)
    return [*SMALL, "sinr_db=0,10,80", "detector=f", "detectors.f=stuck.f", f"detectors.f.mark={tmp_path / 'mark'}"]


@pytest.mark.parametrize(("mode", "workers"), [("once", 1), ("once", 2), ("busy", 2)])
def test_a_call_that_is_stuck_or_long_does_not_stop_the_run(cli, tmp_path, words, mode, workers):
    assert cli(*words, f"detectors.f.mode={mode}", f"workers={workers}")[0] == 0
    assert (tmp_path / "mark").exists()
    assert (tmp_path / "mark and end").exists() == (mode == "busy")  # a call that works is left to finish
    expected = undisturbed([*words, f"detectors.f.mode={mode}"], tmp_path / "serial", tmp_path)
    assert_same(summary(tmp_path / "results"), expected)


@pytest.mark.parametrize("limit", [[], ["timeout=2"]])
def test_a_batch_that_hangs_everywhere_stops_the_run_with_its_point(cli, tmp_path, words, limit):
    status, _, errors = cli(*words, "detectors.f.mode=always", "workers=2", *limit)
    assert status == 1
    assert all(word in errors for word in ("sinr_db=80", "hung", "timeout=")), errors
    assert len(chunks(tmp_path / "results")) == 6


def test_ray_address_is_followed_unless_address_says_otherwise(monkeypatch, cli):
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:9")
    assert [cluster_address(each) for each in (None, "auto", "local", "127.0.0.1:7")] == ["127.0.0.1:9"] * 2 + [
        None,
        "127.0.0.1:7",
    ]
    assert cli(*SMALL, "sinr_db=0", "address=local", "workers=1")[0] == 0
    monkeypatch.setenv("RAY_ADDRESS", "http://127.0.0.1:8265")
    assert "RAY_ADDRESS=http" in cli(*SMALL)[2]


@pytest.mark.parametrize(
    ("group", "files", "expected"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/pod/box", {"pod/cpu.max": "250000 100000", "pod/box/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        (
            "3:cpu,cpuacct:/docker/abc",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            1,
        ),
        ("3:cpuacct,cpu:/job", {"cpu/job/cpu.cfs_quota_us": "400000", "cpu/job/cpu.cfs_period_us": "100000"}, 4),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_containers_quota_limits_the_cpus(tmp_path, monkeypatch, group, files, expected):
    for name, text in {
        "proc/self/cgroup": group,
        **{f"sys/fs/cgroup/{name}": text for name, text in files.items()},
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert usable_cpus(tmp_path) == expected
