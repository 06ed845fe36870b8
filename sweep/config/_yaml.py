"""A YAML file as a layer, with its scalars read as they would be on the command line."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from detectors.inputs import InputError
from sweep.config._grammar import BareText
from sweep.config._schema import CHOICES, FIELDS, KEYS, TEXT_KEYS

MAX_BYTES = 4 * 2**20
MAX_NODES = 10**6
_INTEGER = r"[-+]?\d+"
_FLOAT = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"  # an integer matches too
_COMMA_BEFORE_ANY_BRACKET = r"[^(\[{]*,.*"  # as in 10,18, and not in range(10,18)
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # the faster one, where PyYAML was built with it


def text_of(path: Path) -> str:
    """Read a config file's text, which is in UTF-8 unless it begins with UTF-16's mark."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES:,} bytes. Use range(…) for long axes.")
    data = path.read_bytes()
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeError as error:
        raise InputError(f"{path} cannot be read: {error}. Save it as UTF-8.") from None


def read_yaml(path: Path, package: str = "") -> dict[str, Any]:
    """Read a file's keys. `package` is the key that they will lie under, which decides how some values are read."""
    try:
        data = _Reader(path).read(package)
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


class _Reader:
    """Turns the nodes of one file into values. It works on nodes, because only they tell quoted text from bare."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.loader = _LOADER(text_of(path))
        self.nodes = 0

    def read(self, package: str) -> Any:
        root = self.loader.get_single_node()
        return self._value(root, package) if root else None

    def _value(self, node: Any, key: str) -> Any:
        self.nodes += 1  # aliases can make a small file stand for very many
        if self.nodes > MAX_NODES:
            raise InputError(f"{self.path} has over {MAX_NODES:,} values, the limit.")
        if isinstance(node, yaml.SequenceNode):
            entries = _rejoined((item, item) for item in node.value)
            return [self._value(item, key) for item, _ in entries]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key)
        return self._scalar(node, key)

    def _mapping(self, node: Any, key: str) -> dict[str, Any]:
        prefix = f"{key}." if key else ""
        names = [name.value for name, _ in node.value if name.value != "<<"]  # << merges in another mapping
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"{self.path} sets {prefix}{name} twice. Keep one.")
        self.loader.flatten_mapping(node)
        entries = _rejoined((value, name) for name, value in node.value)
        return {str(name.value): self._value(value, f"{prefix}{name.value}") for value, name in entries}

    def _scalar(self, node: Any, key: str) -> Any:
        """Read a scalar. What is no plain number or truth value stays text, for the grammar to read later."""
        kind = node.tag.rpartition(":")[2]  # what YAML takes it for, such as the int of tag:yaml.org,2002:int
        text = node.value
        if kind not in ("str", "int", "float", "bool", "timestamp", "value"):
            return self.loader.construct_object(node)
        takes_lists = key in FIELDS and KEYS[FIELDS[key]].group and KEYS[FIELDS[key]].lists
        if takes_lists and re.fullmatch(_COMMA_BEFORE_ANY_BRACKET, text):
            raise InputError(f"{self.path}: {key}: {text} could be one list or an axis. Use [a, b] or [[a], [b]].")
        if node.style or key in TEXT_KEYS:  # it is quoted, or is text whatever it looks like
            return text
        if key in CHOICES:
            return BareText(text)
        if re.fullmatch(_FLOAT, text):  # YAML would take 010 for 8, and 1e3 for text
            return int(text) if re.fullmatch(_INTEGER, text) else float(text)
        if kind in ("int", "float", "bool") and ":" not in text:  # and it would take 1:10 for 70
            return self.loader.construct_object(node)
        return BareText(text)


def _rejoined(entries: Iterable[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """Join what YAML has cut: within brackets or braces it ends range(0, 5) at its comma.

    It reads [range(0, 5)] as the items "range(0" and "5)", and {K: range(0, 5)} as K: "range(0" and a key "5)". So each
    entry here is a value, and the node that would continue the value before it: itself in a list, and its key in a
    mapping.
    """
    joined: list[tuple[Any, Any]] = []
    for value, continuation in entries:
        if joined and _is_open_call(joined[-1][0]) and isinstance(continuation, yaml.ScalarNode):
            call, its_key = joined.pop()
            joined.append((yaml.ScalarNode(call.tag, f"{call.value},{continuation.value}"), its_key))
        else:
            joined.append((value, continuation))
    return joined


def _is_open_call(node: Any) -> bool:
    """Tell whether a node is bare text such as "range(0", which begins a call and does not end it."""
    if not isinstance(node, yaml.ScalarNode) or node.style:
        return False
    return bool(re.match(r"\w+\(", node.value)) and node.value.count("(") > node.value.count(")")


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> Any:
        """Put quotes around all but a simple word or path, so that text stays text when it is read back."""
        is_word = re.fullmatch(r"[A-Za-z_][\w./-]*", data) and data.lower() not in ("nan", "inf")
        return self.represent_scalar("tag:yaml.org,2002:str", data, None if is_word else "'")


_Dumper.add_representer(str, _Dumper.represent_str)


def as_yaml(documents: Iterable[dict[str, Any]]) -> str:
    """Write configs as YAML documents, which read back as the same configs."""
    return str(yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True))
