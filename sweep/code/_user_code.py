"""The scenes and detectors of one config, each loaded and named."""

import json
import os
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from detectors.inputs import InputError, UserFunction
from sweep._packages import OURS, namesakes
from sweep.code._bundles import Bundle
from sweep.code._files import DataFile, find_file, texts_in
from sweep.code._loading import Loader, ScopedFunction
from sweep.code._modules import SearchPath, fingerprint, top_level

PYTHON_FUNCTION = "a Python function"  # the `_target_` of one that was given as such

Target = str | Callable[..., Any]  # module.function, or the function


def config_key(label: str) -> str:
    """Give the key by which messages call a function. A scene's label is `scenario.LABEL` already."""
    return label if label.startswith("scenario.") else f"detectors.{label}"


@dataclass(frozen=True)
class UserCode:
    """The user's functions by their labels. With `digests` alone it can name their series, and cannot run them."""

    digests: dict[str, str] = field(default_factory=dict)  # each file's hash, by the option's text that names it
    files: dict[str, DataFile] = field(default_factory=dict)  # the files themselves, by the same texts
    bundles: dict[str, Bundle] = field(default_factory=dict)

    @staticmethod
    def of(
        requests: Mapping[str, tuple[Target, Mapping[str, Any]]], folders: Sequence[Path], live: bool = False
    ) -> "UserCode":
        """Load and name functions, and read the files that their options name.

        Args:
            requests: for each label, its target, and its options with all the values that each takes.
            folders: where modules and files may be, besides the current folder.
            live: whether functions that are given as such are called themselves, and not copies of them.
        """
        search = SearchPath(tuple(map(str, folders)))
        modules: dict[str, Bundle] = {}
        bundles = {}
        options_by_label = {}
        for label, (target, options) in requests.items():
            if isinstance(target, str):
                bundles[label] = _module_bundle(label, target, search, modules)
            else:
                bundles[label] = _function_bundle(label, target, search, live)
            options_by_label[label] = options
        _rename_lookalikes(bundles, options_by_label)

        files = {}
        for text in _option_texts(options_by_label.values()):
            file = find_file(text, search.folders)
            if file:
                files[text] = file
        digests = {text: file.digest for text, file in files.items()}
        return UserCode(digests=digests, files=files, bundles=bundles)

    @property
    def fingerprints(self) -> dict[str, str]:
        """The name of each function's code, by its label."""
        return {label: bundle.name for label, bundle in self.bundles.items()}

    def without_files(self, texts: Collection[str]) -> "UserCode":
        """Give the same code, but with these texts in its options taken as text, and not as the names of files."""
        digests = {text: digest for text, digest in self.digests.items() if text not in texts}
        files = {text: file for text, file in self.files.items() if text not in texts}
        return replace(self, digests=digests, files=files)

    def handle(self, label: str) -> str:
        """What tells code apart within a run, where its name cannot.

        Equal code in two folders may find different files beside it, and two objects of one name may answer otherwise.
        """
        bundle = self.bundles.get(label)
        if bundle is None:
            return ""
        return f"{bundle.name} {sorted(bundle.scope.homes.values())} {id(bundle.original)}"

    def function(self, label: str, options: Mapping[str, Any], name: str) -> UserFunction:
        """Give a function at one value of each option, `_target_` among them.

        `name` is the fingerprint of its code. The content of any file that the options name is added to it.
        """
        texts = [text for text in _option_texts([options]) if text in self.digests]
        if texts:
            file_digests = {text: self.digests[text].encode() for text in texts}
            name = fingerprint(file_digests | {"": name.encode()})
        files = {text: self.files[text] for text in texts if text in self.files}
        loader = Loader(options["_target_"], files, self.handle(label), self.bundles.get(label))
        return UserFunction(json.dumps(options, sort_keys=True), name, label, loader)


def load_target(label: str, target: str, folders: Sequence[Path]) -> ScopedFunction:
    """The function that `module.function` means now, for a look at its signature."""
    bundle = _module_bundle(label, target, SearchPath(tuple(map(str, folders))), {})
    return Loader(target, {}, "", bundle)()


def _rename_lookalikes(bundles: Mapping[str, Bundle], options: Mapping[str, Mapping[str, Any]]) -> None:
    """Rename each function that would share series with an earlier one, although it is another object.

    A name cannot see everything, such as the state of a random generator, and a plan computes equal series once.
    """
    earlier: dict[str, Bundle] = {}
    for label, bundle in bundles.items():
        rivals = []
        for other_label, other in earlier.items():
            if other.original is not bundle.original and not _always_differ(options[label], options[other_label]):
                rivals.append(other)
        while bundle.name in {rival.name for rival in rivals}:
            bundle.name = fingerprint({"twin of": bundle.name.encode()})
        earlier[label] = bundle


def _always_differ(options: Mapping[str, Any], others: Mapping[str, Any]) -> bool:
    """Tell whether some option is fixed at different values in the two. One that is swept has a tuple of values."""
    for name in (options.keys() & others.keys()) - {"_target_"}:
        value, other = options[name], others[name]
        are_fixed = isinstance(value, str | int | float) and isinstance(other, str | int | float)
        if are_fixed and repr(value) != repr(other):
            return True
    return False


def _option_texts(all_options: Iterable[Mapping[str, Any]]) -> list[str]:
    """List the distinct strings in the options of some functions, any of which may name a file."""
    texts: set[str] = set()
    for options in all_options:
        for name, value in options.items():
            if name != "_target_":
                texts.update(texts_in(value))
    return sorted(texts)


def _function_bundle(label: str, function: Callable[..., Any], search: SearchPath, live: bool) -> Bundle:
    try:
        return Bundle.of_function(function, search, live)
    except Exception as error:  # pickling runs the user's code
        raise InputError(
            f"{config_key(label)} cannot be named or sent to the workers: {str(error).rstrip('.')}. "
            "Capture only data and plain functions, or move it to a .py file and give module.function."
        ) from None


def _module_bundle(label: str, target: str, search: SearchPath, modules: dict[str, Bundle]) -> Bundle:
    """The bundle that holds a target. `modules` has those loaded so far, which several targets may share."""
    group = "scenario" if label.startswith("scenario.") else config_key(label)
    typed = f"{group}._target_={target}"
    root = top_level(target)
    places = [*search.folders, *sys.path, os.getcwd()]
    if root in OURS and namesakes(root, places):
        raise InputError(f"{typed} could mean {namesakes(root, places)[0]} or our package {root}. Rename that file.")
    try:
        if root not in modules:
            modules[root] = Bundle.of_module(root, search)
        bundle = modules[root]
        function = bundle.resolve(target)
    except Exception as error:  # importing runs the user's code
        advice = "Use module.function, with the module installed, in the current folder or in --config-dir."
        clashes: list[Path] = []
        for package in OURS:
            if package in str(error):
                clashes.extend(namesakes(package, places))
        if clashes:
            advice = f"{clashes[0]} has the name of one of our packages. Rename it."
        raise InputError(f"{typed} cannot be imported: {type(error).__name__}: {error}. {advice}") from error
    if not callable(function):
        raise InputError(f"{typed} is a {type(function).__name__}, which cannot be called. Use module.function.")
    if root not in OURS:
        if not bundle.scope.sources:
            raise InputError(f"{typed} has no source file. Move it to a .py file, or give sweep.run the function.")
        bundle.name = fingerprint(bundle.sources())  # with the modules that importing it has revealed
    return bundle
