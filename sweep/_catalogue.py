"""Which scenarios and studies there are. Light enough for `--help`."""

from importlib import resources
from pathlib import Path

CONF = Path(str(resources.files("sweep.conf")))


def options(group: str, config_dir: Path | None) -> dict[str, Path]:
    """The files of a config group by name, the user's in place of packaged ones."""
    folders = [CONF / group, *([config_dir / group] if config_dir else [])]
    return dict(sorted({path.stem: path for folder in folders for path in folder.glob("*.yaml")}.items()))


def listing(config_dir: Path | None) -> str:
    """Every key with its default, and every scenario and study with its first comment."""
    keys = (CONF / "sweep.yaml").read_text().split("\n\n", 1)[1]
    scene = (CONF / "scenario" / "target.yaml").read_text().splitlines()[1:]
    lines = ["keys and their defaults (nested ones are typed as grid.step=0.5):", *keys.splitlines()]
    lines += ["", "# The scene, typed as scenario.angles=[-14,21]. These can be axes too.", *scene]
    for group in ("scenario", "study"):
        lines += ["", f"{group}="]
        for name, path in options(group, config_dir).items():
            comments = [line for line in path.read_text(errors="replace").splitlines() if line.startswith("#")]
            about = next((line.lstrip("# ") for line in comments if "@package" not in line), "")
            lines.append(f"  {name:13} {about}")
    return "\n".join(lines)
