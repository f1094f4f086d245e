"""Short names for what a result depends on, so that nothing stale is reused."""

import hashlib
import json
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
import xxhash

from plif import _version
from plif._source import source_digest

# Those whose version can change a number.
_PACKAGES = "numpy scipy numba opencv-python-headless scikit-image pandas dask tifffile imagecodecs chemicals fluids av"


@cache
def package_versions() -> dict[str, str]:
    versions = {}
    for package in _PACKAGES.split():
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return versions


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
