import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from helpers import SMALL, summary

from detectors.search._kernels.folders import cache_folder


def test_a_wheel_runs_in_an_empty_folder(tmp_path):
    project = Path(__file__).parents[1]
    source = shutil.copytree(project, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "results", "build"))
    build = "import setuptools.build_meta as backend; backend.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    venv.create(tmp_path / "venv", symlinks=True)
    python, empty = tmp_path / "venv" / "bin" / "python", tmp_path / "empty"
    install = ["-m", "pip", "--python", python, "install", "--no-deps", "--no-index", *source.glob("dist/*.whl")]
    subprocess.run([sys.executable, *install], check=True, capture_output=True)
    shutil.rmtree(source)
    (packages,) = tmp_path.glob("venv/lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    empty.mkdir()
    for words in (SMALL, ["report"]):
        subprocess.run([python.with_name("sweep"), *words], cwd=empty, check=True, capture_output=True)
    assert summary(empty / "results").pd.max() == 1
    assert [path.name for path in empty.iterdir()] == ["results"]
    assert not list(packages.rglob("*.nbi"))  # so a read-only installation works


def test_the_cache_falls_back_where_home_cannot_be_written(tmp_path, monkeypatch):
    usual = cache_folder()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", "/dev/null")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert cache_folder().is_relative_to(tmp_path)
    assert cache_folder().name == usual.name
