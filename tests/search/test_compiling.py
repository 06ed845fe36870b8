import ast
import re
import shutil
from pathlib import Path

import numpy as np
from formulas import gaussian
from helpers import finish

from detectors.search import TYLER, cache_folder, compiled, tyler_weights
from detectors.search._compiling import program_folder
from detectors.search._covariances import _tyler_arguments
from detectors.search._kernels import folders, linker, tyler
from detectors.search._kernels.cache import compile_once


def test_a_damaged_kernel_cache_heals_and_a_whole_one_needs_no_lock(start, tmp_path):
    compiled(TYLER)
    folder = program_folder(TYLER)
    copy = shutil.copytree(folder, tmp_path / "cache" / cache_folder().name / folder.name)
    script = ("-c", f"from detectors.search import compiled; compiled({TYLER!r})")
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert finish(start(python=script, env=env)) == ""
    assert not copy.with_suffix(".lock").exists()
    (code,) = copy.rglob("*.nbc")
    code.write_bytes(code.read_bytes()[:-100] + bytes(100))
    (line,) = finish(start(python=script, env=env)).splitlines()  # and none about a slower way
    assert line.startswith("Compiling")
    assert finish(start(python=script, env=env)) == ""


def test_a_program_is_compiled_again_only_for_the_kernels_that_it_uses(tmp_path, monkeypatch):
    kernels = shutil.copytree(Path(folders.__file__).parent, tmp_path / "kernels")
    monkeypatch.setattr(folders, "__file__", str(kernels / "folders.py"))
    digest = folders.source_digest.__wrapped__
    for name, matters in (("screen", False), ("tyler", True), ("vectors", True), ("cache", True)):
        before = digest("tyler")
        with (kernels / f"{name}.py").open("a") as file:
            file.write("CHANGED = True\n")
        assert (digest("tyler") != before) == matters


def test_kernels_import_the_project_only_in_the_form_that_the_digest_follows():
    for path in Path(folders.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("detectors") for alias in node.names), path
            if isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("detectors")):
                assert node.module.startswith(f"{folders.KERNELS}."), path


def test_numbas_public_interface_serves_where_its_private_parts_differ(tmp_path, monkeypatch, capsys):
    snapshots = gaussian(np.random.default_rng(0), 3, 6, 14)
    expected = tyler_weights(snapshots)
    monkeypatch.delattr(linker, "_link")  # the last step fails, when most has been changed already
    for message in ("does not allow the quick way", "^$"):  # the second time it is loaded
        arguments = _tyler_arguments(snapshots)
        compile_once(TYLER, tmp_path / "program", tyler.entry, arguments)(arguments)
        np.testing.assert_allclose(arguments[-1], expected, rtol=1e-12)
        assert re.search(message, capsys.readouterr().err)
