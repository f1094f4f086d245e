"""Short names for what a result depends on, so that nothing stale is reused."""

import hashlib
import json
from typing import Any

import numpy as np
import xxhash

from plif import _version
from plif._source import source_digest
from plif.pipeline.records import package_versions


def digest(*parts: Any) -> str:
    """A name that changes with any of ``parts`` (plain data), with plif itself and with the packages under it."""
    text = json.dumps([code_version(), package_versions(), *parts], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def code_version() -> str:
    """The version, and a mark of the source: a checkout changes between releases."""
    return f"{_version.__version__} (source {source_digest()})"


def fingerprint(image: np.ndarray) -> int:
    """Equal for frames with equal pixels. 0 for a blank frame, as two of those need not be copies."""
    first = image.flat[0]
    if (image[len(image) // 2] == first).all() and (image == first).all():
        return 0
    return xxhash.xxh3_64_intdigest(np.ascontiguousarray(image).data)
