"""Older formats, brought up to the present one a step at a time."""

from typing import Any

FORMAT = 4


def migrated(document: dict[str, Any]) -> dict[str, Any]:
    for version in range(document["format"], FORMAT):
        document = _STEPS[version](document) | {"format": version + 1}
    return document


def _from_format_1(document: dict[str, Any]) -> dict[str, Any]:
    """Format 1 has only the paper's game and no proofs, and keeps its floors under `computed`."""
    added: dict[str, Any] = {"charging": "paper", "claims": []}
    if "P" in document:
        added["floor_proofs"] = []
        if isinstance(computed := document.get("computed"), dict) and "width_floor" in computed:
            added["width_floor"] = computed.pop("width_floor")
    return added | document


def _from_format_2(document: dict[str, Any]) -> dict[str, Any]:
    """Format 3 only adds optional keys."""
    return document


def _from_format_3(document: dict[str, Any]) -> dict[str, Any]:
    """Format 4 adds optional keys, and lays graphs out anew. `earlier` reads the old layout."""
    return document


_STEPS = {1: _from_format_1, 2: _from_format_2, 3: _from_format_3}
