"""``previous/``: where edited files, and results that a run replaces by those of other frames, are kept."""

import filecmp
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from plif.errors import InputError
from plif.io.records import RUN_FILE, read_json

PREVIOUS = "previous"


def put_aside(folder: Path, names: Iterable[str], *, leaving: Collection[str] = ()) -> Path:
    """Copy files into a new folder named by the time. Those about to be replaced (``leaving``) need only a link."""
    (folder / PREVIOUS).mkdir(exist_ok=True)
    now = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    for number in count(1):
        aside = folder / PREVIOUS / (now if number == 1 else f"{now}_{number}")
        with suppress(FileExistsError):
            aside.mkdir()
            break
    try:
        for name in sorted(names, key=lambda name: name == RUN_FILE):  # Last, as it marks whole results.
            duplicate(folder / name, aside / name, link=name in leaving)
    except BaseException:
        shutil.rmtree(aside, ignore_errors=True)
        raise
    return aside


def is_aside(folder: Path, names: Collection[str]) -> bool:
    """Whether ``previous/`` has these results already. Pictures and pages bear a date, so the tables decide."""
    tables = [name for name in names if name != RUN_FILE and Path(name).suffix not in (".html", ".pdf", ".nc")]
    tables = [name for name in tables if not name.startswith("figures/")]
    for path in (folder / PREVIOUS).glob(f"*/{RUN_FILE}"):
        with suppress(InputError, OSError):
            records = read_json(path), read_json(folder / RUN_FILE)
            if (
                all(records[0].get(key) == records[1].get(key) for key in ("inputs", "settings", "versions"))
                and all((path.parent / name).is_file() for name in names)
                and all(filecmp.cmp(folder / name, path.parent / name, shallow=False) for name in tables)
            ):
                return True
    return False


def duplicate(source: Path, target: Path, *, link: bool) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if link:
        with suppress(OSError):  # FAT and some network shares have no links.
            return target.hardlink_to(source.resolve())
    shutil.copyfile(source, target)
