"""Which scenarios and studies there are. Light enough for `--help`."""

from collections.abc import Sequence
from pathlib import Path

from sweep._packages import HOME

CONF = next((path for path in [HOME / "sweep" / "conf"] if path.is_dir()), HOME / "conf")  # installed, or a checkout
SUFFIXES = ("yaml", "yml", "YAML", "YML", "Yaml", "Yml")


def options(group: str, folders: Sequence[Path] = ()) -> dict[str, Path]:
    """The files of a config group by name, the user's in place of packaged ones."""
    places = [folder / group for folder in (CONF, *reversed(folders))]
    paths = (path for place in places for suffix in reversed(SUFFIXES) for path in place.glob(f"*.{suffix}"))
    return dict(sorted({path.stem: path for path in paths}.items()))


def listing(folders: Sequence[Path]) -> str:
    """Every key with its default, and every scenario and study with its first comment."""
    keys = (CONF / "sweep.yaml").read_text().split("\n\n", 1)[1]
    scene = (CONF / "scenario" / "target.yaml").read_text().splitlines()[1:]
    lines = ["keys and their defaults (nested ones are typed as grid.step=0.5):", *keys.splitlines()]
    lines += ["", "# The scene, typed as scenario.angles=[-14,21]. These can be axes too.", *scene]
    for group in ("scenario", "study"):
        lines += ["", f"{group}="]
        for name, path in options(group, folders).items():
            comments = [line for line in path.read_text(errors="replace").splitlines() if line.startswith("#")]
            about = next((line.lstrip("# ") for line in comments if "@package" not in line), "")
            lines.append(f"  {name:13} {about}")
    return "\n".join(lines)
