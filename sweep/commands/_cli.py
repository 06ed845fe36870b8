"""The `sweep` command. Each part imports what it needs, so that `--help` is instant."""

import atexit
import gc
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sweep._catalogue import listing
from sweep._packages import own_packages
from sweep._platform import refuse_windows
from sweep.commands._arguments import parser_of
from sweep.commands._completion import SCRIPTS, complete

if TYPE_CHECKING:
    from sweep.store import Store


def _named_study(name: str | None, folder: str | None, overrides: Sequence[str]) -> list[str]:
    """Hydra's --config-name, as the override that it is here."""
    from detectors.inputs import InputError

    if name is None:
        return []
    if any(override.lstrip("+").startswith("study=") for override in overrides):
        raise InputError(f"--config-name {name} and study= both name the study. Use one.")
    for suffix in ("", ".yaml", ".yml"):
        path = Path(folder or ".", name + suffix).expanduser()
        if path.is_file():
            return [f"study={path.absolute()}"]
    return [] if name == "sweep" else [f"study={name.removeprefix('study/')}"]


def _sweep(arguments: Namespace) -> None:
    if arguments.help:
        folders = [Path(arguments.config_dir)] if arguments.config_dir else []
        print(parser_of("").format_help(), listing(folders), sep="\n")
        return
    if arguments.version:
        from importlib.metadata import version

        print(f"coherent-sweep {version('coherent-sweep')}")
        return
    from sweep.config import as_yaml, compose

    study = _named_study(arguments.config_name, arguments.config_dir, arguments.overrides)
    configs = compose([*study, *arguments.overrides], arguments.config_dir)
    if arguments.cfg:
        print(as_yaml(config.as_data() for config in configs), end="")
    elif arguments.dry_run:
        from sweep.commands._status import dry_run

        print(dry_run(configs))
    else:
        from sweep.commands._run import execute

        execute(configs)


def _store(out: str) -> "Store":
    from sweep.store import Store, open_folder

    return Store(open_folder(out.removeprefix("out=")))


def _status(arguments: Namespace) -> None:
    from sweep.commands._status import status

    print(status(_store(arguments.out)))


def _report(arguments: Namespace) -> None:
    from sweep.commands._outputs import write_report

    write_report(_store(arguments.out), {})


def _export(arguments: Namespace) -> None:
    from analysis.tables import export
    from sweep.summary import find_summary, read_summary

    export(read_summary(*find_summary(arguments.summary)), arguments.file)
    print(f"Wrote {arguments.file}")


def _detect(arguments: Namespace) -> None:
    from sweep.commands._detect import detect_file

    detect_file(arguments.file, arguments.overrides, arguments.json)


def _simulate(arguments: Namespace) -> None:
    from sweep.commands._simulate import simulate

    print(simulate(arguments.file, arguments.overrides, arguments.config_dir))


def _prune(arguments: Namespace) -> None:
    from sweep.commands._prune import prune

    prune(_store(arguments.out), arguments.yes)


def _merge(arguments: Namespace) -> None:
    from sweep.commands._merge import merge_folders

    merge_folders(_store(arguments.out), _store(arguments.other))


def _completion(arguments: Namespace) -> None:
    print(SCRIPTS[arguments.shell])


ACTIONS: dict[str, Callable[[Namespace], None]] = {
    "status": _status,
    "report": _report,
    "export": _export,
    "detect": _detect,
    "simulate": _simulate,
    "prune": _prune,
    "merge": _merge,
    "completion": _completion,
}


def _dispatch(words: Sequence[str]) -> None:
    name = words[0] if words else ""
    if name == "complete":  # what the completion scripts call, with the line so far and the shell's word breaks
        line, breaks = [*words[1:], "", ""][:2]
        print(*complete(line, breaks, ACTIONS), sep="\n")
    elif name in ACTIONS:
        ACTIONS[name](parser_of(name).parse_intermixed_args(words[1:]))
    else:
        _sweep(parser_of("").parse_intermixed_args(words))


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
    is_sweep = not words or words[0] not in (*ACTIONS, "complete")
    resumes = "What finished is kept, and the same command resumes."
    try:
        refuse_windows()
        _prepare_process()
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
            _dispatch(words)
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
