"""The arguments of each command. The parsers and the manual's reference are both made from these."""

import argparse
from typing import Any, NamedTuple

from sweep._catalogue import CONF
from sweep.commands._completion import SCRIPTS

USAGE = """sweep [KEY=VALUE ...]                 run a sweep; it computes only what is missing
       sweep status OUT                      what is done and what is missing
       sweep report OUT                      figures and report.html from what is stored
       sweep export SUMMARY FILE             to .csv, .nc or .mat
       sweep prune OUT                       delete the trials that no summary uses, after asking
       sweep merge OUT OTHER                 bring OTHER's trials and summaries into OUT
       sweep detect FILE [KEY=VALUE ...]     run the detector on a recording
       sweep simulate FILE [KEY=VALUE ...]   write a simulated recording
       sweep completion bash|zsh             tab completion: eval "$(sweep completion bash)" """.rstrip()


class Argument:
    """What `add_argument` is called with."""

    def __init__(self, *names: str, **options: Any) -> None:
        self.names = names
        self.options = options


class Command(NamedTuple):
    description: str
    arguments: tuple[Argument, ...]


_OVERRIDES = Argument("overrides", nargs="*", metavar="KEY=VALUE", help="keys and their values, such as K=32,64")
_CONFIG_DIR = Argument(
    *("--config-dir", "-cd", "--config-path", "-cp"),
    metavar="DIR",
    help="a folder with your own modules, and scenario/ and study/ files",
)
_OUT = Argument("out", nargs="?", default="results", metavar="OUT", help="the results folder (results)")

COMMANDS = {
    "": Command(
        "Monte Carlo sweeps of adaptive radar detectors.",
        (
            _OVERRIDES,
            _CONFIG_DIR,
            Argument("--config-name", "-cn", metavar="FILE", help="a study file, in that folder or the current one"),
            Argument("--cfg", "-c", choices=["job"], help="print the resolved config and stop"),
            Argument("--dry-run", action="store_true", help="print the size of the job, its time and disk, and stop"),
            Argument("--multirun", "-m", "--resolve", action="store_true", help="accepted from habit; never needed"),
            Argument("--version", action="store_true", help="print the version and stop"),
            Argument("--help", "-h", action="store_true", help="print the commands, keys, scenarios and studies"),
        ),
    ),
    "status": Command("Show what is done and what is missing, also during a run.", (_OUT,)),
    "report": Command("Write OUT/figures/ and OUT/report.html from what is stored.", (_OUT,)),
    "export": Command(
        "Write a summary as tidy CSV, netCDF or a MATLAB file.",
        (
            Argument("summary", metavar="SUMMARY", help="such as results/sweep.zarr"),
            Argument("file", metavar="FILE", help="ending in .csv, .nc or .mat"),
        ),
    ),
    "prune": Command(
        "List the trials that no summary and no unfinished run uses, and delete them if you agree.",
        (_OUT, Argument("--yes", "-y", action="store_true", help="do not ask")),
    ),
    "merge": Command(
        "Bring OTHER's trials and summaries into OUT.",
        (
            Argument("out", metavar="OUT", help="the results folder that grows"),
            Argument("other", metavar="OTHER", help="another, which stays as it is"),
        ),
    ),
    "detect": Command(
        "Find a target and its coherent echoes in a recording.",
        (
            Argument(
                "file",
                metavar="FILE",
                help=".npy, .npz, .mat, HDF5, SigMF, Octave text, CSV, or raw samples (with dtype= and N=)",
            ),
            Argument("overrides", nargs="*", metavar="KEY=VALUE", help="keys and their values, such as pfa=1e-4"),
            Argument("--json", action="store_true", help="print one JSON object and nothing else"),
        ),
    ),
    "simulate": Command(
        "Write a simulated cell, or trials= of them, to try `sweep detect` on. By default it has two echoes at 10 dB.",
        (Argument("file", metavar="FILE", help="a new .npz file"), _OVERRIDES, _CONFIG_DIR),
    ),
    "completion": Command(
        'Print the script for tab completion. Put eval "$(sweep completion bash)" in ~/.bashrc.',
        (Argument("shell", choices=list(SCRIPTS), help="your shell"),),
    ),
}


def parser_of(name: str) -> argparse.ArgumentParser:
    """The parser of a command. The sweep itself has no name, and prints its own help, which lists the user's files."""
    options: dict[str, Any] = {} if name else {"usage": USAGE, "add_help": False}
    if name == "detect":
        keys = (CONF / "detect.yaml").read_text()
        options["epilog"] = f"keys and their defaults (nested ones are typed as grid.step=0.5):\n{keys}"
    parser = argparse.ArgumentParser(
        f"sweep {name}".strip(),
        description=COMMANDS[name].description,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
        **options,
    )
    for argument in COMMANDS[name].arguments:
        parser.add_argument(*argument.names, **argument.options)
    return parser
