"""Sweeps on a cluster of real Ray nodes."""

import contextlib
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, assert_same, chunks, finish, summary, undisturbed, wait_for
from nodes import Nodes, free_port

# A user's detector that signs a register with its node and its files, and dawdles until it is told to hurry.
WITNESS = """
import functools, numpy, os, pathlib, time

load = functools.cache(numpy.load)

def energy(primary, secondary, register, weights):
    weight = load(weights)[-1]
    if "NODE" in os.environ:
        pathlib.Path(register, os.environ["NODE"]).write_text(f"{__file__} {weights}")
        time.sleep(0.2 * (not pathlib.Path(register, "hurry").exists()))
    return weight * (abs(primary) ** 2).sum(axis=(1, 2))
"""


@pytest.fixture(scope="module")
def nodes():
    with contextlib.closing(Nodes()) as cluster:
        yield cluster


def test_a_cluster_that_cannot_serve_gets_a_message(nodes, start):
    unreachable = start(*SMALL, f"address=127.0.0.1:{free_port()}", "out=a")
    wrong_token = start(*SMALL, f"address={nodes.address}", "out=b", env={"RAY_AUTH_TOKEN": "wrong"})
    impatient = "import sys, sweep.cluster._pool as p, sweep.commands as c; p.PATIENCE = 2; sys.exit(c.main())"
    no_cpus = start(*SMALL, f"address={nodes.address}", "out=c", env=nodes.token, python=("-c", impatient))
    assert "unreachable" in finish(unreachable, 1)
    assert "RAY_AUTH_TOKEN" in finish(wrong_token, 1)
    assert "no free CPU" in finish(no_cpus, 1)


def test_nodes_share_the_work_while_one_dies_and_another_joins(nodes, start, tmp_path):
    importing = subprocess.run([nodes.python, "-c", "import sweep"], cwd=nodes.home, env=nodes.env, capture_output=True)
    assert importing.returncode
    (disk := tmp_path / "disk").mkdir()
    (disk / "witness.py").write_text(WITNESS)
    np.save(disk / "weights.npy", np.arange(15_000_000.0))  # more than a node's object store holds
    words = [*SMALL, "sinr_db=range(-10,10,0.8)", "trials=2000", "+detectors.mine._target_=witness.energy"]
    words += [f"+detectors.mine.register={tmp_path}", f"+detectors.mine.weights={disk}/weights.npy"]
    first, _ = nodes.add("first"), nodes.add("second")
    driver = start(*words, "--config-dir", disk, env=nodes.token | {"RAY_ADDRESS": nodes.address})
    wait_for(lambda: ((tmp_path / "first").exists() and (tmp_path / "second").exists()) or driver.poll())
    nodes.kill(first)
    kept = chunks(tmp_path / "results")
    disk.rename(tmp_path / "unmounted")  # the third node lacks the caller's files
    nodes.add("third")
    wait_for(lambda: (tmp_path / "third").exists() or driver.poll())
    (tmp_path / "unmounted").rename(disk)
    (tmp_path / "hurry").touch()
    assert "which RAY_ADDRESS names" in finish(driver)
    assert kept.items() < chunks(tmp_path / "results").items()
    assert_same(summary(tmp_path / "results"), undisturbed(words, tmp_path / "serial", disk))
    assert (tmp_path / "second").read_text() == f"{disk}/witness.py {disk}/weights.npy"
    _, copy = (tmp_path / "third").read_text().split()
    assert not Path(copy).is_relative_to(disk)
    Path(copy).unlink()


def test_the_callers_ray_is_used_and_left_running(nodes, start, tmp_path):
    nodes.add("fourth")
    script = (
        "import sys, ray, sweep; ray.init(address=sys.argv[1]); job = ray.get_runtime_context().get_job_id()\n"
        "sweep.run(sys.argv[2:], detectors={'near': lambda p, s, k=3: abs(p[:, k, 0])}, name='near')\n"
        "sweep.run(sys.argv[2:]); assert ray.get(ray.remote(lambda: 7).remote()) == 7\n"
        "assert job == ray.get_runtime_context().get_job_id()"
    )
    finish(start(nodes.address, *SMALL, python=("-c", script), env=nodes.env))
    assert_same(summary(tmp_path / "results"), undisturbed(SMALL, tmp_path / "serial"))
