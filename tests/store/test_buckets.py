"""Results in S3, against Moto's server on loopback. `make test-cluster` has a real one."""

import logging
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
import s3fs
import xarray as xr
from helpers import SMALL, assert_same, chunks, undisturbed
from moto.server import DomainDispatcherApplication, create_backend_app
from racing import batches_lost
from werkzeug import Request, Response
from werkzeug.serving import make_server

import sweep
from sweep.store import Store, open_folder
from sweep.summary import read_summary, write_summary

TINY = ["N=8", "L=8", "K=16", "pfa=0.05", "trials=500", "sinr_db=0", "detector=GAMF"]


class Server:
    """Moto, behind a `rule` that may refuse a request by returning a status and one of S3's error codes."""

    def __init__(self):
        self.moto, self.turn = DomainDispatcherApplication(create_backend_app), threading.Lock()
        self.rule = lambda request: None

    @Request.application
    def __call__(self, request):
        with self.turn:  # S3 checks a write's condition and writes in one step, and Moto in two
            refusal = self.rule(request)
            if not refusal:
                return Response.from_app(self.moto, request.environ, buffered=True)
        request.get_data()
        return Response(f"<Error><Code>{refusal[1]}</Code><Message>{refusal[1]}</Message></Error>", refusal[0])


@pytest.fixture(scope="module")
def server():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    listener = make_server("127.0.0.1", 0, Server(), threaded=True)
    threading.Thread(target=listener.serve_forever, daemon=True).start()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{listener.port}")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_ACCESS_KEY_ID", "test")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "test")
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        yield listener.app
    s3fs.S3FileSystem.clear_instance_cache()
    listener.shutdown()


@pytest.fixture
def bucket(server):
    server.rule, name = lambda request: None, uuid.uuid4().hex
    s3fs.S3FileSystem(skip_instance_cache=True).mkdir(name)
    return f"s3://{name}"


def test_a_missing_bucket_is_named(server, cli):
    status, _, errors = cli(*TINY, "out=s3://absent/results")
    assert (status, "out=s3://absent/results cannot be reached" in errors) == (2, True)


def test_every_command_works_with_object_lock_and_credentials_for_one_prefix(server, bucket, cli, tmp_path):
    written = set()

    def strict(request):
        key = request.path.strip("/").partition("/")[2]
        if not (key or request.args.get("prefix", "")).startswith("my results/"):
            return 403, "AccessDenied"
        if request.method in ("GET", "HEAD") and key and key not in written:
            return 403, "AccessDenied"  # S3 hides from such a user that a file is missing
        if request.method == "PUT" and "Content-MD5" not in request.headers:
            return 400, "InvalidRequest"
        if request.method == "PUT":
            written.add(key)
        if request.method == "DELETE":
            written.discard(key)
        return None

    server.rule, out = strict, f"{bucket}/my results"
    words = [*SMALL, "sinr_db=0,10", "workers=0", f"out={out}"]
    undisturbed([*words, "seed=9"], out)
    assert cli(*words)[0] == 0
    assert "Freed" in cli("prune", out, "--yes")[1]
    assert "Nothing to compute" in cli(*words, "rho=20,80")[2]
    assert "sweep: finished" in cli("status", out)[1]
    assert cli("export", f"{out}/sweep.zarr", "copy.nc")[0] == 0
    expected = undisturbed([*words, "rho=20,80"], tmp_path / "serial")
    assert_same(xr.load_dataset(tmp_path / "copy.nc"), expected)
    detected = sweep.trials(f"{out}/sweep.zarr").detected
    xr.testing.assert_equal(detected.mean("trial").reset_coords(drop=True), expected.pd.reset_coords(drop=True))


def test_two_writers_of_one_shard_lose_nothing(bucket):
    assert batches_lost(f"{bucket}/results", rounds=5) == 0


def test_a_server_without_conditional_writes_serves_one_run(server, bucket, tmp_path):
    def old_fashioned(request):
        if "If-Match" in request.headers or "If-None-Match" in request.headers:
            return 501, "NotImplemented"
        return None

    server.rule = old_fashioned
    undisturbed(TINY, bucket)
    assert_same(undisturbed([*TINY, "trials=1000"], bucket), undisturbed([*TINY, "trials=1000"], tmp_path))
    assert chunks(bucket) == chunks(tmp_path)


def test_a_listing_goes_beyond_its_first_page(server, bucket):
    def short_pages(request):
        if "list-type" in request.args and "max-keys" not in request.args:
            request.environ["QUERY_STRING"] += "&max-keys=2"
            request.environ["RAW_URI"] += "&max-keys=2"

    folder, server.rule = open_folder(bucket), short_pages
    for size, path in enumerate(["a", "b", "c/d", "e", "f"]):
        folder.put(f"top/{path}", bytes(size))
    assert folder.tree("top") == {"a": 0, "b": 1, "c/d": 2, "e": 3, "f": 4}
    assert folder.names("top") == set("abcef")


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_two_summaries_of_one_name_written_at_once_leave_one_of_them_whole(bucket, tmp_path):
    summaries = [undisturbed([*TINY, f"seed={seed}"], tmp_path)[["pd", "trials"]] for seed in (1, 2)]
    summaries = [summary.reset_coords(drop=True) for summary in summaries]
    stores = [Store(open_folder(bucket)) for _ in summaries]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write_summary, stores, summaries))
    stored = read_summary(stores[0].folder, "sweep")
    assert [stored.identical(summary) for summary in summaries].count(True) == 1
