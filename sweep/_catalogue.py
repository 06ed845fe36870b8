"""Which scenarios and studies there are. This is light enough for `--help`."""

from collections.abc import Sequence
from pathlib import Path

from sweep._packages import HOME

_INSTALLED = HOME / "sweep" / "conf"
CONF = _INSTALLED if _INSTALLED.is_dir() else HOME / "conf"  # the second is a checkout's
SUFFIXES = ("yaml", "yml", "YAML", "YML", "Yaml", "Yml")


def options(group: str, folders: Sequence[Path] = ()) -> dict[str, Path]:
    """The files of a config group by name, with the user's in place of packaged ones."""
    files: dict[str, Path] = {}
    for folder in (CONF, *reversed(folders)):
        for suffix in reversed(SUFFIXES):
            files |= {path.stem: path for path in (folder / group).glob(f"*.{suffix}")}
    return dict(sorted(files.items()))


def description_of(path: Path) -> str:
    """The first comment of a config file, other than Hydra's header."""
    lines = path.read_text(errors="replace").splitlines()
    return next((line.lstrip("# ") for line in lines if line.startswith("#") and "@package" not in line), "")


def listing(folders: Sequence[Path]) -> str:
    """Every key with its default, and every scenario and study with its description."""
    keys = (CONF / "sweep.yaml").read_text().split("\n\n", 1)[1]
    scene = (CONF / "scenario" / "target.yaml").read_text().splitlines()[1:]
    lines = ["keys and their defaults (nested ones are typed as grid.step=0.5):", *keys.splitlines()]
    lines += ["", "# The scene, typed as scenario.angles=[-14,21]. These can be axes too.", *scene]
    lines += ["# Your own scene: scenario._target_=module.function, with scenario.NAME for each of its options."]
    for group in ("scenario", "study"):
        lines += ["", f"{group}="]
        lines += [f"  {name:13} {description_of(path)}" for name, path in options(group, folders).items()]
    return "\n".join(lines)
