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

USAGE = """sweep [KEY=VALUE ...]                 run a sweep; it computes only what is missing
       sweep status OUT                      what is done and what is missing
       sweep report OUT                      figures and report.html from what is stored
       sweep export SUMMARY FILE             to .csv, .nc or .mat
       sweep detect FILE [KEY=VALUE ...]     run the detector on a recording
       sweep simulate FILE [KEY=VALUE ...]   write a simulated recording"""


def _parser(command: str, about: str, **options: Any) -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    return argparse.ArgumentParser(command, description=about, formatter_class=layout, allow_abbrev=False, **options)


def _add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides, such as K=32,64")
    parser.add_argument("--config-dir", "-cd", metavar="DIR", help="a folder with your own scenario/ and study/ files")


def _sweep(words: Sequence[str]) -> None:
    parser = _parser("sweep", "Monte Carlo sweeps of radar detectors for coherent echoes.", usage=USAGE, add_help=False)
    _add_overrides(parser)
    parser.add_argument("--cfg", "-c", choices=["job"], help="print the resolved config and stop")
    parser.add_argument("--dry-run", action="store_true", help="print the size of the job, its time and disk, and stop")
    parser.add_argument("--multirun", "-m", "--resolve", action="store_true", help="accepted from habit; never needed")
    parser.add_argument("--version", action="store_true", help="print the version and stop")
    parser.add_argument("--help", "-h", action="store_true", help="print this and stop")
    arguments = parser.parse_intermixed_args(words)
    if arguments.help:
        from sweep._catalogue import listing

        print(parser.format_help(), listing(arguments.config_dir and Path(arguments.config_dir)), sep="\n")
        return
    if arguments.version:
        from importlib.metadata import version

        print(f"coherent-sweep {version('coherent-sweep')}")
        return
    from sweep.config import compose

    configs = compose(arguments.overrides, arguments.config_dir)
    if arguments.cfg:
        import yaml

        documents = [config.as_data() for config in configs]
        print(yaml.safe_dump_all(documents, sort_keys=False, default_flow_style=None, allow_unicode=True), end="")
    elif arguments.dry_run:
        from sweep.commands._status import dry_run

        print(dry_run(configs))
    else:
        from sweep.commands._run import execute

        execute(configs)


def _store(command: str, description: str, words: Sequence[str]) -> Any:
    parser = _parser(command, description)
    parser.add_argument("out", nargs="?", default="results", metavar="OUT", help="the results folder (results)")
    out = parser.parse_args(words).out.removeprefix("out=")
    from sweep.store import Store, open_folder

    return Store(open_folder(out))


def _status(words: Sequence[str]) -> None:
    store = _store("sweep status", "Show what is done and what is missing, also during a run.", words)
    from sweep.commands._status import status

    print(status(store))


def _report(words: Sequence[str]) -> None:
    store = _store("sweep report", "Write OUT/figures/ and OUT/report.html from what is stored.", words)
    from sweep.commands._outputs import write_report
    from sweep.commands._receipt import Receipt

    write_report(store, {}, receipt := Receipt())
    receipt.show()


def _export(words: Sequence[str]) -> None:
    parser = _parser("sweep export", "Write a summary as tidy CSV, netCDF or a MATLAB file.")
    parser.add_argument("summary", metavar="SUMMARY", help="such as results/sweep.zarr")
    parser.add_argument("file", metavar="FILE", help="ending in .csv, .nc or .mat")
    arguments = parser.parse_args(words)
    from analysis.tables import export
    from sweep.summary import open_summary

    export(open_summary(arguments.summary), arguments.file)
    print(f"Wrote {arguments.file}")


def _detect(words: Sequence[str]) -> None:
    from sweep._catalogue import CONF

    keys = "keys and their defaults (nested ones are typed as grid.step=0.5):\n" + (CONF / "detect.yaml").read_text()
    parser = _parser("sweep detect", "Find a target and its coherent echoes in a recording.", epilog=keys)
    parser.add_argument("file", metavar="FILE", help=".npy, .npz, .mat, HDF5 or CSV")
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE")
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    arguments = parser.parse_intermixed_args(words)
    from sweep.commands._detect import detect_file

    detect_file(arguments.file, arguments.overrides, arguments.json)


def _simulate(words: Sequence[str]) -> None:
    parser = _parser(
        "sweep simulate", "Write one simulated cell, by default two echoes at 10 dB, to try `sweep detect` on."
    )
    parser.add_argument("file", metavar="FILE", help="a new .npz file")
    _add_overrides(parser)
    arguments = parser.parse_intermixed_args(words)
    from sweep.commands._simulate import simulate

    print(simulate(arguments.file, arguments.overrides, arguments.config_dir))


COMMANDS: dict[str, Callable[[Sequence[str]], None]] = {
    "status": _status,
    "report": _report,
    "export": _export,
    "detect": _detect,
    "simulate": _simulate,
}


def main(words: Sequence[str] | None = None) -> int:
    """The exit status is 0 when done, 2 for bad input, 130 when interrupted, and else 1."""
    words = sys.argv[1:] if words is None else words
    command = COMMANDS.get(words[0]) if words else None
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup's choice stands
            signal.signal(number, signal.default_int_handler)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and the CPUs are the actors'
    atexit.register(gc.freeze)  # or the interpreter spends a third of a second collecting as it exits
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
            command(words[1:]) if command else _sweep(words)
    except KeyboardInterrupt:
        print("Interrupted." + " What finished is kept, and the same command resumes." * (not command), file=sys.stderr)
        return 130
    except Exception as error:
        from detectors.inputs import InputError
        from sweep._errors import RunError

        if not isinstance(error, InputError | RunError | OSError):
            raise
        kept = "\nWhat finished is kept, and the same command resumes." * (isinstance(error, RunError) and not command)
        print(f"Error: {error}{kept}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0
