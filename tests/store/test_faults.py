"""Whatever happens to the driver, the same command ends as an undisturbed run does."""

import contextlib
import os
import signal
import sys

import psutil
import pytest
from helpers import SMALL, assert_same, chunks, finish, shards, summary, undisturbed, wait_for

RUN = [*SMALL, "N=16", "L=32", "K=32", "max_order=3", "grid.step=1", "sinr_db=range(-10,10,4)", "trials=5000"]

# The real command, which writes what it holds sooner.
HASTY = ("-c", "import sys, sweep.store._writer as w, sweep.commands as c; w.HOLD_SECONDS = 0.3; sys.exit(c.main())")

# The real command, except that the driver is killed, or its disk fills, as it completes a chosen file.
SABOTAGE = """
import errno, os, signal, sys
from sweep.commands import main
fault, pattern, count = sys.argv[1], sys.argv[2], int(sys.argv[3])
def strike(event, arguments):
    global count
    if event == "os.rename" and pattern in str(arguments[1]) and (count := count - 1) == 0:
        os.truncate(arguments[0], 10)
        if fault == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
sys.addaudithook(strike)
sys.exit(main([*sys.argv[4:], "workers=0"]))
"""

# The real command, whose forks say who they are and then take for ever over the summary.
STUCK_IN_FORKS = """
import os, sys, time
import sweep._forks as forks, sweep.summary._summary as summary
from sweep.commands import main
def stuck(place):
    open(f"fork-{os.getpid()}", "w").close()
    time.sleep(300)
forks._call, forks.usable_cpus, summary.JOBS_IN_A_CALL = stuck, lambda: 2, 1
sys.exit(main())
"""


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return undisturbed(RUN, tmp_path_factory.mktemp("serial"))


def alive(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def test_a_run_resumes_after_any_signal_and_leaves_no_process(start, cli, tmp_path, expected):
    out, kept = tmp_path / "results", {}
    for number, status in ((signal.SIGKILL, -9), (signal.SIGTERM, 130), (signal.SIGINT, 130)):
        process = start(
            *RUN,
            "trials=1e6",
            "workers=1",
            "sinr_db=range(-10,6,4)",  # which leaves one for the last run, however far these get
            python=HASTY,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        wait_for(lambda kept=kept: len(chunks(out)) > len(kept))
        refused, _, errors = cli(*RUN)  # a second run is told who holds the folder, and a dead one holds nothing
        assert (refused, f"process {process.pid}" in errors) == (1, True)
        family = psutil.Process(process.pid).children(recursive=True)
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)  # Ctrl-C reaches the whole group
        assert "Traceback" not in finish(process, status)
        wait_for(lambda family=family: not alive(family), 30)
        assert len(family) >= 5
        assert kept.items() < chunks(out).items()
        kept = chunks(out)
    assert cli(*RUN, "workers=0")[0] == 0
    assert kept.items() < chunks(out).items()
    assert_same(summary(out), expected)


def test_a_run_resumes_after_faults_during_writes(start, cli, tmp_path, expected):
    out, sabotage = tmp_path / "results", ("-c", SABOTAGE)
    finish(start("kill", "trials.zarr/zarr.json", 1, *RUN, python=sabotage), -9)
    finish(start("kill", "/0.0", 3, *RUN, python=sabotage), -9)
    kept = chunks(out)
    assert len(shards(out)) == 2
    assert "unfinished" in cli("status")[1]
    assert cli("report")[0] == 0
    assert "This run is unfinished" in (out / "report.html").read_text()
    assert "No space left on device" in finish(start("full", "/0.0", 2, *RUN, python=sabotage), 1)
    finish(start("kill", "sweep.zarr/", 10, *RUN, python=sabotage), -9)
    assert kept.items() < chunks(out).items()
    assert "Nothing to compute" in cli(*RUN)[2]
    assert_same(summary(out), expected)
    finish(start("kill", "sweep.zarr/zarr.json", 1, *RUN, "rho=5,10", python=sabotage), -9)
    assert_same(summary(out), expected)  # the previous one, though all the new one's chunks are written


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_kill_while_summarising_ends_the_forks_and_the_private_ray(start, cli, tmp_path):
    process = start(*SMALL, "sinr_db=range(6)", "workers=1", python=("-c", STUCK_IN_FORKS))
    wait_for(lambda: len(list(tmp_path.glob("fork-*"))) == 2 or process.poll())
    family = psutil.Process(process.pid).children(recursive=True)
    assert len(family) >= 5
    process.kill()
    finish(process, -9)
    wait_for(lambda: not alive(family), 30)
    assert "Nothing to compute" in cli(*SMALL, "sinr_db=range(6)")[2]
