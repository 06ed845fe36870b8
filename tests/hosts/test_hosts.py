"""`make test-cluster`: each run ends by itself, with the numbers of a calm one. Needs root, iproute2 and Slurm."""

import contextlib
import json
import os
import re
import secrets
import shlex
import signal
import time

import numpy as np
import pytest
from helpers import PROJECT, SMALL, assert_same, chunks, finish, summary, undisturbed, wait_for
from hosts import Hosts

# A user's detector that signs a register with its host and process, and dawdles until it is told to hurry.
WITNESS = """
import os, pathlib, time

def energy(primary, secondary, register):
    if "NODE" in os.environ:
        pathlib.Path(register, os.environ["NODE"]).write_text(str(os.getpid()))
        time.sleep(0.1 * (not pathlib.Path(register, "hurry").exists()))
        if pathlib.Path(register, "stick").exists():
            os.rename(pathlib.Path(register, "stick"), pathlib.Path(register, "stuck"))
            time.sleep(3600)
    return (abs(primary) ** 2).sum(axis=(1, 2))
"""
# A user's scene and detector, with a helper module and a file of their own.
OWN_SCENE = """
import os, time
import numpy as np
from shapes import spiky

def clutter(rng, trials, signal, sinr_db, profile):
    time.sleep(0.1 * ("SLOW" in os.environ))
    power = np.load(profile) * spiky(rng, trials)
    power[:, 0] *= 1 + signal * 10 ** (sinr_db / 10)
    return {"primary": power, "true_level": power.mean(axis=1)}

def cell_average(primary, rng):
    level = primary[:, 1:].mean(axis=1)
    return {"score": primary[:, 0] / level + 1e-3 * rng.random(len(level)), "level": level}
"""
SHAPES = "def spiky(rng, trials):\n    return rng.gamma(2, size=(trials, 1)) * rng.exponential(size=(trials, 8))"
HASTY = "import sys, sweep.store._writer as w, sweep.commands as c; w.HOLD_SECONDS = 0.3; sys.exit(c.main())"
HEAD_ID = "f" * 51 + "0" * 5  # what Ray's local test provider calls its head
AUTOSCALER = {
    "cluster_name": "test",
    "max_workers": 3,
    "idle_timeout_minutes": 0.1,
    "provider": {
        "type": "external",  # by its own name it reads a file of defaults that Ray's wheels lack
        "module": "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider",
        "use_node_id_as_ip": True,
        "disable_node_updaters": True,
        "disable_launch_config_check": True,
        "launch_multiple": True,
        "head_node_id": HEAD_ID,
    },
    "available_node_types": {
        "ray.head.default": {"resources": {}, "node_config": {}, "max_workers": 0},
        "small": {"resources": {"CPU": 1, "object_store_memory": 10**8}, "node_config": {}, "max_workers": 3},
    },
    "head_node_type": "ray.head.default",
    "auth": {},
    "file_mounts": {},
    "cluster_synced_files": [],
    **{f"{step}_commands": [] for step in ("initialization", "setup", "head_setup", "worker_setup")},
    **{f"{role}_start_ray_commands": [] for role in ("head", "worker")},
}
WATCHED = """
import subprocess, sys, time, ray
ray.init("10.77.0.1:6379")
driver, most = subprocess.Popen(["sweep", "address=auto", "workers=2", *sys.argv[1:]]), 0
while driver.poll() is None:
    most = max(most, cpus := ray.cluster_resources().get("CPU", 0))
    if cpus == 2:
        open("hurry", "w")
    time.sleep(0.5)
for _ in range(120):
    time.sleep(0.5 * bool(left := ray.cluster_resources().get("CPU", 0)))
print(f"status {driver.returncode}, grew to {most:g}, shrank to {left:g}")
"""
SLURM = """
ClusterName=test
SlurmctldHost=host1
AuthInfo=socket={home}/munge
SlurmUser=root
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool-%n
SlurmctldPidFile={home}/control.pid
SlurmdPidFile={home}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
KillWait=5
NodeName=host[2-3] CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@pytest.fixture
def hosts():
    with contextlib.closing(Hosts(4)) as made:
        yield made


@pytest.fixture
def words(tmp_path):
    (tmp_path / "witness.py").write_text(WITNESS)
    words = [*SMALL, "sinr_db=range(-10,10,0.4)", "trials=2000", "+detectors.mine._target_=witness.energy"]
    words.append(f"+detectors.mine.register={tmp_path}")
    yield words
    assert_same(summary(tmp_path / "results"), undisturbed(words, tmp_path / "serial", tmp_path))


def signed(tmp_path, *numbers):
    return wait_for(lambda: all((tmp_path / f"host{n}").exists() for n in numbers), 180)


@pytest.mark.parametrize("fault", ["cut link", "frozen actor", "killed host", "stuck call"])
def test_a_fault_is_survived(hosts, words, tmp_path, fault):
    for n in (1, 2, 3):
        hosts.ray(n)
    driver = hosts.start(1, "sweep", *words, f"address={hosts.address}", cwd=tmp_path)
    signed(tmp_path, 2, 3)
    if fault == "frozen actor":
        os.kill(int(wait_for((tmp_path / "host2").read_text)), signal.SIGSTOP)
    elif fault == "stuck call":
        (tmp_path / "stick").touch()
        wait_for((tmp_path / "stuck").exists)
    else:
        (hosts.cut if fault == "cut link" else hosts.kill)(2)
    struck = time.monotonic()
    (tmp_path / "hurry").touch()
    finish(driver)
    print(f"\n{fault}: the run ended {time.monotonic() - struck:.0f} s later")


def test_a_users_scene_gives_the_same_bits_without_a_shared_disk_and_after_a_kill(hosts, tmp_path):
    (tmp_path / "own.py").write_text(OWN_SCENE)
    (tmp_path / "shapes.py").write_text(SHAPES)
    np.save(tmp_path / "profile.npy", np.linspace(1, 2, 8))
    words = ["scenario._target_=own.clutter", f"scenario.profile={tmp_path / 'profile.npy'}", "sinr_db=range(12)"]
    words += ["+detectors.mine._target_=own.cell_average", "pfa=0.01", "trials=10000"]
    hidden = [tmp_path, *(PROJECT / package for package in ("sweep", "detectors", "analysis"))]
    hosts.ray(1)
    for n in (2, 3):
        (scratch := hosts.home / f"scratch{n}").mkdir()
        hosts.ray(n, hidden=hidden, TMPDIR=str(scratch), SLOW="1")
    out, command = tmp_path / "results", ["python", "-c", HASTY, *words, f"address={hosts.address}"]
    driver = hosts.start(1, *command, cwd=tmp_path)
    wait_for(lambda: len(chunks(out)) > 5 or driver.poll(), 300)
    driver.kill()
    finish(driver, -signal.SIGKILL)
    kept = chunks(out)
    assert "Computed" in finish(hosts.start(1, *command, cwd=tmp_path))
    assert all(list(hosts.home.glob(f"scratch{n}/**/profile.npy")) for n in (2, 3))  # each was sent a copy
    assert_same(summary(out), undisturbed(words, tmp_path / "serial", tmp_path))
    assert kept.items() < chunks(out).items() == chunks(tmp_path / "serial").items()


def test_a_run_waits_for_its_first_worker_and_uses_one_that_joins(hosts, words, tmp_path):
    hosts.ray(1)
    driver = hosts.start(1, "sweep", *words, "address=auto", cwd=tmp_path)
    assert "waiting for workers" in driver.stderr.readline()
    for n in (2, 3):
        hosts.ray(n)
        signed(tmp_path, n)
    (tmp_path / "hurry").touch()
    finish(driver)


def test_ray_job_submit_runs_on_the_cluster(hosts, words, tmp_path):
    hosts.ray(1, "--include-dashboard=true", "--dashboard-host=10.77.0.1")
    hosts.ray(2)
    (tmp_path / "hurry").touch()
    command = shlex.join(["sweep", "--config-dir", str(tmp_path), *words, f"out={tmp_path / 'results'}"])
    output = finish(
        hosts.start(4, "ray", "job", "submit", "--address=http://10.77.0.1:8265", "--", "sh", "-c", command)
    )
    assert "which RAY_ADDRESS names" in output
    # The driver, on the head, checks a few trials. The host that submitted the job computes nothing.
    assert {path.name for path in tmp_path.glob("host?")} == {"host1", "host2"}


def test_rays_autoscaler_grows_the_cluster_up_to_workers_and_shrinks_it(hosts, words, tmp_path):
    (config := hosts.home / "autoscaler.json").write_text(json.dumps(AUTOSCALER))
    identity = dict.fromkeys(("RAY_CLOUD_INSTANCE_ID", "RAY_OVERRIDE_NODE_ID_FOR_TESTING"), HEAD_ID)
    switches = dict.fromkeys(("RAY_FAKE_CLUSTER", "RAY_enable_autoscaler_v2", "AUTOSCALER_UPDATE_INTERVAL_S"), "1")
    hosts.ray(1, f"--autoscaling-config={config}", **identity, **switches)
    output = finish(hosts.start(1, "python", "-c", WATCHED, *words, cwd=tmp_path))
    assert "status 0, grew to 2, shrank to 0" in output, output


def test_the_slurm_recipe_runs_on_two_nodes_and_resumes_when_requeued(hosts, words, tmp_path):
    home = hosts.home
    (home / "slurm.conf").write_text(SLURM.format(home=home))
    (home / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1")  # unused, but it would look for mounts to choose one
    (home / "key").write_bytes(secrets.token_bytes(64))
    hosts.env["SLURM_CONF"] = str(home / "slurm.conf")
    files = [
        f"--{name}={home / file}"
        for name, file in (("socket", "munge"), ("key-file", "key"), ("pid-file", "munge.pid"), ("seed-file", "seed"))
    ]
    hosts.start(1, "munged", "--foreground", "--force", *files, log="munge.log")
    wait_for((home / "munge").exists)
    hosts.start(1, "slurmctld", "-D", log="control.log")
    for n in (2, 3):
        hosts.start(n, "slurmd", "-D", "-N", f"host{n}", log=f"slurmd{n}.log")

    def slurm(*command):
        return finish(hosts.start(1, *command, cwd=tmp_path)).strip()

    wait_for(lambda: hosts.start(1, "sinfo", "-h", "-o", "%D %t").communicate()[0].strip() == "2 idle", 60)
    job = slurm("sbatch", "--parsable", "--nodes=2", "--cpus-per-task=2", PROJECT / "docs/examples/slurm.sh", *words)
    wait_for(lambda: len(chunks(tmp_path / "results")) > 20, 180)
    slurm("scontrol", "requeue", job)
    wait_for(lambda: slurm("squeue", "-h", "-o", "%T") == "PENDING")
    kept = chunks(tmp_path / "results")
    (tmp_path / "hurry").touch()
    slurm("scontrol", "update", f"jobid={job}", "starttime=now")
    wait_for(lambda: time.sleep(1) or not slurm("squeue", "-h"), 400)
    log = (tmp_path / f"slurm-{job}.out").read_text()
    assert re.search(r"JobState=COMPLETED.*Restarts=1", slurm("scontrol", "-o", "show", "job", job)), log
    assert f"Computed {len(chunks(tmp_path / 'results')) - len(kept)} batches" in log
