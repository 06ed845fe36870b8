"""Zarr's metadata files, and the format version that they carry."""

import json
from typing import Any

from detectors.inputs import InputError
from sweep.store._folder import Folder

FORMAT = "coherent-sweep"
VERSION = 2
ROOT = "trials.zarr"


def parse_metadata(data: bytes | None) -> dict[str, Any]:
    """Return the content of a zarr.json, or an empty dictionary where that is missing or damaged."""
    try:
        metadata = json.loads(data or b"{}")
    except ValueError:
        return {}
    return metadata if isinstance(metadata, dict) else {}


def read_metadata(folder: Folder, key: str) -> dict[str, Any]:
    """Return the metadata of a Zarr group or array, or an empty dictionary where that is missing or damaged."""
    return parse_metadata(folder.get(f"{key}/zarr.json"))


def read_attributes(folder: Folder, key: str) -> dict[str, Any]:
    """Return the attributes of a Zarr group or array, if it has any."""
    return dict(read_metadata(folder, key).get("attributes") or {})


def group_file(attributes: dict[str, Any]) -> bytes:
    """Return the zarr.json of a group."""
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}).encode()


def check_version(place: str, attributes: dict[str, Any]) -> None:
    """Refuse what a later release has written in a later format."""
    if attributes.get("format_version", VERSION) > VERSION:
        raise InputError(
            f"{place} has format version {attributes['format_version']}, and this release reads up to version "
            f"{VERSION}. Upgrade coherent-sweep, or use another out."
        )
