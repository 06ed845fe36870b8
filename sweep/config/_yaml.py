"""A YAML file as a layer, with its scalars read as they would be on the command line."""

import codecs
import itertools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from detectors.inputs import InputError
from sweep.config._grammar import Typed
from sweep.config._schema import CHOICES, FIELDS, KEYS, TEXT_KEYS

MAX_BYTES, MAX_NODES = 4 * 2**20, 10**6
_INTEGER, _FLOAT = r"[-+]?\d+", r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def text_of(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES:,} bytes. Use range(…) for long axes.")
    data = path.read_bytes()
    try:
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeError as error:
        raise InputError(f"{path} cannot be read: {error}. Save it as UTF-8.") from None


def read_yaml(path: Path, package: str = "") -> dict[str, Any]:
    """`package` is the key that the file's own lie under."""
    loader, budget = _LOADER(text_of(path)), itertools.count()

    def convert(node: Any, key: str) -> Any:
        if next(budget) > MAX_NODES:
            raise InputError(f"{path} has over {MAX_NODES:,} values, the limit.")
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, key) for item, _ in _rejoined((item, item) for item in node.value)]
        if isinstance(node, yaml.MappingNode):
            return mapping(node, key)
        kind = node.tag.rpartition(":")[2]
        if kind == "null" or kind not in ("str", "int", "float", "bool", "timestamp", "value"):
            return loader.construct_object(node)
        if (
            key in FIELDS
            and KEYS[FIELDS[key]].group
            and KEYS[FIELDS[key]].lists
            and re.fullmatch(r"[^(\[{]*,.*", node.value)
        ):
            raise InputError(f"{path}: {key}: {node.value} could be one list or an axis. Use [a, b] or [[a], [b]].")
        if node.style or key in TEXT_KEYS:
            return node.value
        if re.fullmatch(_FLOAT, node.value) and key not in CHOICES:  # YAML would take 010 for 8, and 1e3 for text
            return int(node.value) if re.fullmatch(_INTEGER, node.value) else float(node.value)
        own = kind in ("int", "float", "bool") and ":" not in node.value and key not in CHOICES  # and 1:10 for 70
        return loader.construct_object(node) if own else Typed(node.value)

    def mapping(node: Any, key: str) -> dict[Any, Any]:
        names = [name.value for name, _ in node.value if name.value != "<<"]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"{path} sets {f'{key}.{repeated[0]}'.lstrip('.')} twice. Keep one.")
        loader.flatten_mapping(node)
        pairs = _rejoined((value, name) for name, value in node.value)
        return {str(name.value): convert(value, f"{key}.{name.value}".lstrip(".")) for value, name in pairs}

    try:
        data = convert(root, package) if (root := loader.get_single_node()) else None
    except (yaml.YAMLError, RecursionError) as error:
        reason = " ".join(str(error).split()).replace('in "<unicode string>", ', "at ")
        raise InputError(
            f"{path} cannot be read: {reason}. Use `key: value` lines; in brackets, quote ${{…}}."
        ) from None
    if not isinstance(data, dict | None):
        raise InputError(
            f"{path} cannot be read: it holds no keys. Use `key: value` lines, with a space after the colon."
        )
    return data or {}


def _rejoined(pairs: Iterable[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """In brackets YAML cuts range(0, 5) at its comma. A pair is a value, and what would continue the one before."""
    joined: list[tuple[Any, Any]] = []
    for value, following in pairs:
        last = joined[-1][0] if joined else None
        opened = isinstance(last, yaml.ScalarNode) and not last.style and re.match(r"\w+\(", last.value)
        if last and opened and last.value.count("(") > last.value.count(")") and isinstance(following, yaml.ScalarNode):
            joined[-1] = yaml.ScalarNode(last.tag, f"{last.value},{following.value}"), joined[-1][1]
        else:
            joined.append((value, following))
    return joined


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> Any:
        """In quotes, text stays text when it is read back."""
        plain = re.fullmatch(r"[A-Za-z_][\w./-]*", data) and data.lower() not in ("nan", "inf")
        return self.represent_scalar("tag:yaml.org,2002:str", data, None if plain else "'")


_Dumper.add_representer(str, _Dumper.represent_str)


def as_yaml(documents: Iterable[dict[str, Any]]) -> str:
    return str(yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True))
