"""A mark of plif's own source, on which compiled kernels and checkpoints are keyed."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def source_digest() -> str:
    """Changes with any module of the package, and is the same on every system."""
    root = Path(__file__).parent
    sha = hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("[!.]*.py")):
        sha.update(name.encode() + b"\0" + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return sha.hexdigest()[:12]
