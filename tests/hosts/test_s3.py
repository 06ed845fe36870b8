"""`make test-cluster`: results on a real S3 server, SeaweedFS, which runs on a host with no way out."""

import contextlib
import json
import shutil

import pytest
import xarray as xr
from helpers import PROJECT, SMALL, assert_same, finish, wait_for
from hosts import Hosts

import sweep

ACTIONS = ("Read", "Write", "List")
USERS = {
    "identities": [
        {"name": name, "credentials": [{"accessKey": name, "secretKey": "test"}], "actions": actions}
        for name, actions in (
            ("admin", ["Admin", *ACTIONS]),
            ("guest", [f"{action}:plain/guest/*" for action in ACTIONS]),
        )
    ]
}
MAKE_BUCKETS = """
import s3fs
s3 = s3fs.S3FileSystem()
s3.call_s3("create_bucket", Bucket="plain")
s3.call_s3("create_bucket", Bucket="locked", ObjectLockEnabledForBucket=True)
rule = {"ObjectLockEnabled": "Enabled", "Rule": {"DefaultRetention": {"Mode": "GOVERNANCE", "Days": 1}}}
s3.call_s3("put_object_lock_configuration", Bucket="locked", ObjectLockConfiguration=rule)
"""
# The real command, which writes each batch as it comes, so that two runs meet in the same files again and again.
HASTY = "import sys, sweep.store._writer as w, sweep.commands as c; w.HOLD_SECONDS = 0; sys.exit(c.main())"


@pytest.fixture(scope="module")
def hosts():
    assert shutil.which("weed"), "install conda-forge's seaweedfs"
    with contextlib.closing(Hosts(3)) as made:
        (made.home / "users.json").write_text(json.dumps(USERS))
        (made.home / "data").mkdir()
        made.env |= {"AWS_ENDPOINT_URL": "http://10.77.0.1:8333", "AWS_DEFAULT_REGION": "us-east-1"}
        made.env |= {"AWS_ACCESS_KEY_ID": "admin", "AWS_SECRET_ACCESS_KEY": "test"}
        flags = ["-ip=10.77.0.1", "-dir=data", "-master.telemetry=false", "-master.volumeSizeLimitMB=64"]
        flags += ["-volume.max=100", "-s3", "-s3.config=users.json"]
        flags += [f"-{part}.localSocket={made.home}/{part}.sock" for part in ("filer", "s3")]
        log = made.home / "weed.log"
        made.start(1, "weed", "server", *flags, log=log.name, AWS_ACCESS_KEY_ID="", AWS_SECRET_ACCESS_KEY="")
        wait_for(lambda: "Start Seaweed S3 API Server" in log.read_text())
        finish(made.start(2, "python", "-c", MAKE_BUCKETS))
        yield made


def test_two_writers_of_one_shard_lose_nothing(hosts):
    output = finish(hosts.start(2, "python", PROJECT / "tests/store/racing.py", "s3://plain/race", 20))
    assert output.startswith("0 batches lost")


@pytest.mark.parametrize("names", [("long", "short"), ("same", "same")])
def test_two_runs_at_once_lose_nothing(hosts, tmp_path, names):
    out, words = f"s3://plain/{names[0]}", [*SMALL, "sinr_db=0,5,10", "workers=0"]
    commands = [[*words, f"name={name}", f"trials={trials}"] for name, trials in zip(names, (20000, 9000), strict=True)]
    runs = [hosts.start(n, "python", "-c", HASTY, *command, f"out={out}") for n, command in enumerate(commands, 2)]
    for run in runs:
        finish(run)
    assert "unfinished" not in finish(hosts.start(2, "sweep", "status", out))
    for name, command in zip(names, commands, strict=True):
        assert "Nothing to compute" in finish(hosts.start(2, "sweep", *command, f"out={out}"))
        finish(hosts.start(2, "sweep", "export", f"{out}/{name}.zarr", tmp_path / "copy.nc"))
        assert_same(xr.load_dataset(tmp_path / "copy.nc"), sweep.run(command, out=tmp_path))


@pytest.mark.parametrize(("user", "out"), [("admin", "s3://locked/results"), ("guest", "s3://plain/guest")])
def test_object_lock_and_credentials_for_one_prefix_are_enough(hosts, tmp_path, user, out):
    def command(*words, status=0):
        return finish(hosts.start(2, "sweep", *words, AWS_ACCESS_KEY_ID=user), status)

    words = [*SMALL, "sinr_db=0", "workers=0", f"out={out}"]
    command(*words, "seed=9")
    command(*words)
    assert "Freed" in command("prune", out, "--yes")
    command(*words, "trials=1000")
    command("export", f"{out}/sweep.zarr", tmp_path / "copy.nc")
    assert_same(xr.load_dataset(tmp_path / "copy.nc"), sweep.run(words, trials=1000, out=tmp_path))
    if user == "guest":
        assert "cannot be reached" in command("status", "s3://plain/another", status=2)
