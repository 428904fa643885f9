"""The datasets that a request's JSON names."""

import re
from typing import Any

from spreadlens.schemas.base import REF_PATTERN

OWN_NAMES = ("columns", "fixed", "defaults")
"""Fields whose keys are a user's own words."""


def dataset_refs(document: Any) -> set[str]:
    """Every dataset that a request's JSON names."""
    return {holder["dataset"] for _, holder in dataset_holders(document)}


def dataset_holders(node: Any, path: str = "") -> list[tuple[str, dict[str, Any]]]:
    """Each input object under `node`, with its path. A user's own column may be called `dataset`."""
    children = enumerate(node) if isinstance(node, list) else node.items() if isinstance(node, dict) else ()
    below = [
        found
        for key, child in children
        if isinstance(child, dict | list) and key not in (*OWN_NAMES, "positions")  # many, with no dataset
        for found in dataset_holders(child, f"{path}.{key}".lstrip("."))
    ]
    is_input = isinstance(node, dict) and re.fullmatch(REF_PATTERN, str(node.get("dataset") or ""))
    return [(path, node), *below] if is_input and isinstance(node["dataset"], str) else below
