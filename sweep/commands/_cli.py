"""The `sweep` command. Each part imports what it needs, so that `--help` is instant."""

import argparse
import atexit
import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from sweep._packages import own_packages
from sweep._platform import refuse_windows
from sweep.commands._completion import SCRIPTS, complete

USAGE = """sweep [KEY=VALUE ...]                 run a sweep; it computes only what is missing
       sweep status OUT                      what is done and what is missing
       sweep report OUT                      figures and report.html from what is stored
       sweep export SUMMARY FILE             to .csv, .nc or .mat
       sweep prune OUT                       delete the trials that no summary uses, after asking
       sweep merge OUT OTHER                 bring OTHER's trials and summaries into OUT
       sweep detect FILE [KEY=VALUE ...]     run the detector on a recording
       sweep simulate FILE [KEY=VALUE ...]   write a simulated recording
       sweep completion bash|zsh             tab completion: eval "$(sweep completion bash)" """.rstrip()


def _parser(command: str, about: str, **options: Any) -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    return argparse.ArgumentParser(command, description=about, formatter_class=layout, allow_abbrev=False, **options)


def _add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides, such as K=32,64")
    parser.add_argument(
        "--config-dir",
        "-cd",
        "--config-path",
        "-cp",
        metavar="DIR",
        help="a folder with your own scenario/ and study/ files",
    )


def _named_study(name: str | None, folder: str | None, overrides: Sequence[str]) -> list[str]:
    """Hydra's --config-name, as the override that it is here."""
    from detectors.inputs import InputError

    if name is None:
        return []
    if any(item.lstrip("+").startswith("study=") for item in overrides):
        raise InputError(f"--config-name {name} and study= both name the study. Use one.")
    paths = (Path(folder or ".", name + suffix).expanduser() for suffix in ("", ".yaml", ".yml"))
    path = next((path for path in paths if path.is_file()), None)
    return [] if name == "sweep" and not path else [f"study={path.absolute() if path else name.removeprefix('study/')}"]


def _sweep(words: Sequence[str]) -> None:
    parser = _parser("sweep", "Monte Carlo sweeps of adaptive radar detectors.", usage=USAGE, add_help=False)
    _add_overrides(parser)
    parser.add_argument("--config-name", "-cn", metavar="FILE", help="a study file, in that folder or the current one")
    parser.add_argument("--cfg", "-c", choices=["job"], help="print the resolved config and stop")
    parser.add_argument("--dry-run", action="store_true", help="print the size of the job, its time and disk, and stop")
    parser.add_argument("--multirun", "-m", "--resolve", action="store_true", help="accepted from habit; never needed")
    parser.add_argument("--version", action="store_true", help="print the version and stop")
    parser.add_argument("--help", "-h", action="store_true", help="print this and stop")
    arguments = parser.parse_intermixed_args(words)
    if arguments.help:
        from sweep._catalogue import listing

        print(parser.format_help(), listing([Path(arguments.config_dir)] if arguments.config_dir else []), sep="\n")
        return
    if arguments.version:
        from importlib.metadata import version

        print(f"coherent-sweep {version('coherent-sweep')}")
        return
    from sweep.config import compose

    named = _named_study(arguments.config_name, arguments.config_dir, arguments.overrides)
    configs = compose([*named, *arguments.overrides], arguments.config_dir)
    if arguments.cfg:
        from sweep.config import as_yaml

        print(as_yaml(config.as_data() for config in configs), end="")
    elif arguments.dry_run:
        from sweep.commands._status import dry_run

        print(dry_run(configs))
    else:
        from sweep.commands._run import execute

        execute(configs)


def _store(command: str, description: str, words: Sequence[str]) -> Any:
    parser = _parser(command, description)
    parser.add_argument("out", nargs="?", default="results", metavar="OUT", help="the results folder (results)")
    return _open(parser.parse_args(words).out)


def _open(out: str) -> Any:
    from sweep.store import Store, open_folder

    return Store(open_folder(out.removeprefix("out=")))


def _status(words: Sequence[str]) -> None:
    store = _store("sweep status", "Show what is done and what is missing, also during a run.", words)
    from sweep.commands._status import status

    print(status(store))


def _report(words: Sequence[str]) -> None:
    store = _store("sweep report", "Write OUT/figures/ and OUT/report.html from what is stored.", words)
    from sweep.commands._outputs import write_report

    write_report(store, {})


def _export(words: Sequence[str]) -> None:
    parser = _parser("sweep export", "Write a summary as tidy CSV, netCDF or a MATLAB file.")
    parser.add_argument("summary", metavar="SUMMARY", help="such as results/sweep.zarr")
    parser.add_argument("file", metavar="FILE", help="ending in .csv, .nc or .mat")
    arguments = parser.parse_args(words)
    from analysis.tables import export
    from sweep.summary import find_summary, read_summary

    export(read_summary(*find_summary(arguments.summary)), arguments.file)
    print(f"Wrote {arguments.file}")


def _detect(words: Sequence[str]) -> None:
    from sweep._catalogue import CONF

    keys = "keys and their defaults (nested ones are typed as grid.step=0.5):\n" + (CONF / "detect.yaml").read_text()
    parser = _parser("sweep detect", "Find a target and its coherent echoes in a recording.", epilog=keys)
    parser.add_argument(
        "file",
        metavar="FILE",
        help=".npy, .npz, .mat, HDF5, SigMF, Octave text, CSV, or raw samples (with dtype= and N=)",
    )
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE")
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    arguments = parser.parse_intermixed_args(words)
    from sweep.commands._detect import detect_file

    detect_file(arguments.file, arguments.overrides, arguments.json)


def _simulate(words: Sequence[str]) -> None:
    parser = _parser(
        "sweep simulate",
        "Write a simulated cell, or trials= of them, to try `sweep detect` on. By default it has two echoes at 10 dB.",
    )
    parser.add_argument("file", metavar="FILE", help="a new .npz file")
    _add_overrides(parser)
    arguments = parser.parse_intermixed_args(words)
    from sweep.commands._simulate import simulate

    print(simulate(arguments.file, arguments.overrides, arguments.config_dir))


def _prune(words: Sequence[str]) -> None:
    parser = _parser(
        "sweep prune", "List the trials that no summary and no unfinished run uses, and delete them if you agree."
    )
    parser.add_argument("out", nargs="?", default="results", metavar="OUT", help="the results folder (results)")
    parser.add_argument("--yes", "-y", action="store_true", help="do not ask")
    arguments = parser.parse_args(words)
    from sweep.commands._prune import prune

    prune(_open(arguments.out), arguments.yes)


def _merge(words: Sequence[str]) -> None:
    parser = _parser("sweep merge", "Bring OTHER's trials and summaries into OUT. OTHER stays as it is.")
    parser.add_argument("out", metavar="OUT")
    parser.add_argument("other", metavar="OTHER")
    arguments = parser.parse_args(words)
    from sweep.commands._merge import merge_folders

    merge_folders(_open(arguments.out), _open(arguments.other))


def _completion(words: Sequence[str]) -> None:
    parser = _parser(
        "sweep completion", 'Print the script for tab completion. Put eval "$(sweep completion bash)" in ~/.bashrc.'
    )
    parser.add_argument("shell", choices=list(SCRIPTS))
    print(SCRIPTS[parser.parse_args(words).shell])


def _complete(words: Sequence[str]) -> None:
    line, breaks = [*words, "", ""][:2]
    print(*complete(line, breaks, COMMANDS.keys() - {"complete"}), sep="\n")


COMMANDS: dict[str, Callable[[Sequence[str]], None]] = {
    "status": _status,
    "report": _report,
    "export": _export,
    "detect": _detect,
    "simulate": _simulate,
    "prune": _prune,
    "merge": _merge,
    "completion": _completion,
    "complete": _complete,  # what those scripts call
}


def _prepare_process() -> None:
    """Set up the process of a command, which owns it, unlike a call from Python."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup's choice stands
            signal.signal(number, signal.default_int_handler)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and the CPUs are the actors'
    gc.set_threshold(50_000)  # imports, plans and figures make many objects, and little garbage
    atexit.register(gc.freeze)  # or the interpreter spends a third of a second collecting as it exits


@own_packages()
def main(words: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0 when done, 2 for bad input, 130 when interrupted, and else 1."""
    words = sys.argv[1:] if words is None else words
    is_sweep = not words or words[0] not in COMMANDS
    resumes = "What finished is kept, and the same command resumes."
    try:
        refuse_windows()
        _prepare_process()
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
            if is_sweep:
                _sweep(words)
            else:
                COMMANDS[words[0]](words[1:])
    except KeyboardInterrupt:
        print(f"Interrupted. {resumes}" if is_sweep else "Interrupted.", file=sys.stderr)
        return 130
    except Exception as error:
        from detectors.inputs import InputError
        from sweep._errors import RunError

        if not isinstance(error, InputError | RunError | OSError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        if is_sweep and isinstance(error, RunError):
            print(resumes, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0
