"""Write docs/reference.md from the code: python docs/make_reference.py. With --check, fail if it is out of date."""

import inspect
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import analysis
import detectors
import sweep
from analysis.labels._variables import _VARIABLES
from detectors.catalogue import CATALOGUE, options_of
from detectors.inputs import AXES
from sweep._catalogue import CONF, description_of, options
from sweep.commands._arguments import COMMANDS, Argument
from sweep.config import FIELDS

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """# Reference

Every command, key, summary variable and public function. `python docs/make_reference.py` writes this page from the
code. The [tutorial](tutorial.md) is the way in.

[Commands](#commands) · [Keys](#keys) · [Scenarios, studies and detectors](#scenarios-studies-and-detectors) ·
[Summary variables](#summary-variables) · [sweep](#the-package-sweep) · [detectors](#the-package-detectors) ·
[analysis](#the-package-analysis)"""


def table(header: tuple[str, ...], rows: Iterator[tuple[str, ...]] | list[tuple[str, ...]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def argument_row(argument: Argument) -> tuple[str, str]:
    value = argument.options.get("metavar") or "|".join(argument.options.get("choices", ()))
    flags = [name for name in argument.names if name.startswith("-")]
    typed = ", ".join(f"`{flag} {value}`" if value else f"`{flag}`" for flag in flags)
    return typed or f"`{value}`", argument.options["help"]


def commands() -> Iterator[str]:
    yield "## Commands"
    for name, command in COMMANDS.items():
        yield f"### sweep {name}".strip()
        yield command.description
        yield table(("Argument", "Meaning"), [argument_row(argument) for argument in command.arguments])


def key_rows(file: str, prefix: str = "") -> Iterator[tuple[str, ...]]:
    """The keys of a packaged config file, each with its default and its comment."""
    group = ""
    for entry in re.finditer(r"^( *)(\w+):([^#\n]*)((?:#.*\n(?: +#.*\n)*)?)", (CONF / file).read_text(), re.MULTILINE):
        indent, name, default, comment = entry.groups()
        meaning = " ".join(line.strip(" #") for line in comment.splitlines())
        if not indent:
            group = ""
        dotted = f"{prefix}{group}{name}"
        if not default.strip():
            group = f"{name}."
            if meaning:
                yield f"`{dotted}.*`", "", meaning
            continue
        key = AXES.get(FIELDS.get(dotted, ""))
        yield f"`{dotted}`", f"`{default.strip()}`", meaning or (key.meaning if key else "")


def keys() -> Iterator[str]:
    header = ("Key", "Default", "Meaning")
    yield "## Keys"
    yield "### Of a sweep"
    yield "The keys before `calibration.trials` can be [axes](sweeps.md#axes). The others take one value."
    yield table(header, key_rows("sweep.yaml"))
    yield "### Of a scenario"
    yield (
        "A scene that is a function has its own parameters as further keys: see "
        "[`detectors.space_time`](#detectorsspace_time) and [`sweep.recorded`](#sweeprecorded)."
    )
    yield table(header, key_rows("scenario/target.yaml", "scenario."))
    yield "### Of sweep detect"
    yield table(header, key_rows("detect.yaml"))


def choices() -> Iterator[str]:
    yield "## Scenarios, studies and detectors"
    for group in ("scenario", "study"):
        rows = [(f"`{name}`", description_of(path)) for name, path in options(group).items()]
        yield table((f"`{group}=`", "What it is"), rows)
    rows = [(f"`{label}`", ", ".join(f"`{name}`" for name in options_of(label))) for label in CATALOGUE]
    yield "[Detectors](detectors.md) describes each of these."
    yield table(("`detector=`", "Options"), rows)


def variables() -> Iterator[str]:
    yield "## Summary variables"
    yield (
        "[Results](results.md) defines them, and says which have 95% limits as `NAME_low` and `NAME_high`. A value "
        "that your detector returns adds `NAME` and `NAME_missing`, and with a truth `NAME_bias` and `NAME_rmse`."
    )
    rows = [(f"`{name}`", meaning.long_name, meaning.units) for name, meaning in _VARIABLES.items()]
    yield table(("Name", "Meaning", "Unit"), rows)


def signature_of(function: Any) -> str:
    """The signature without annotations, whose text differs among versions of Python and NumPy."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        parameters.append(parameter.replace(annotation=inspect.Parameter.empty))
    text = str(inspect.Signature(parameters))
    return re.sub(r"\((-?[\d.]+), (-?[\d.]+), (?:-?[\d.]+, ){5,}(-?[\d.]+)\)", r"(\1, \2, …, \3)", text)


def package(module: ModuleType) -> Iterator[str]:
    yield f"## The package {module.__name__}"
    for name in sorted(module.__all__, key=str.lower):
        member = getattr(module, name)
        yield f"### {module.__name__}.{name}"
        if not inspect.isclass(member):
            yield f"`{name}{signature_of(member)}`"
        elif fields := getattr(member, "__dataclass_fields__", None):
            yield f"Its fields are {', '.join(f'`{field}`' for field in fields)}."
        yield f"```text\n{inspect.getdoc(member)}\n```"


def page() -> str:
    parts = [INTRODUCTION, *commands(), *keys(), *choices(), *variables()]
    for module in (sweep, detectors, analysis):
        parts += package(module)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    if "--check" not in sys.argv:
        PAGE.write_text(page())
    elif PAGE.read_text() != page():
        sys.exit("docs/reference.md is out of date. Run: python docs/make_reference.py")
