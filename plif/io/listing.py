"""Which files of a folder are frames, and in what order. Names only: no file is opened."""

import fnmatch
import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from plif._wording import some
from plif.errors import InputError
from plif.io import order
from plif.io.formats import MAYBE_STACKS, MOVIES, READERS, VIDEOS
from plif.io.names import fold, natural_key

_SYSTEM_FOLDERS = {"__macosx", "__pycache__", "@eadir", "$recycle.bin", "system volume information", "lost+found"}
PHOTRON_HEADERS = (".cihx", ".cih")
# What people and camera programs save beside a series of frames.
_NOT_A_FRAME = re.compile(
    r"(?<![a-z])(background|bg|dark|flat|white|mask|calib|calibration|target|grid|mean|avg|average|median|"
    r"preview|thumb|thumbnail|screenshot|overlay)(field|frame|image)?(?![a-z])"
)
# Notes, tables, scripts and cameras' headers, which no one would take for frames.
_SIDE_FILE = re.compile(
    r".*\.(txt|md|rtf|pdf|docx?|odt|pptx?|html?|csv|tsv|xls[xm]?|ods|toml|json|xml|ya?ml|ini|cfg|conf|db|log|"
    r"py|ipynb|m|ijm|sh|bat|sbatch|roi|chd|cihx?|set|exp|attr|rec|md5|sha256)|readme|licen[cs]e|makefile"
)
MAX_SNAPSHOTS = 10
"""Up to this many pictures beside a camera's recording are snapshots of it, not the frames."""


@dataclass(frozen=True)
class Listing:
    """The camera files and the subfolders of a folder, in natural order."""

    files: list[str]
    folders: list[str]
    others: list[str]
    unread: list[str]
    """Those of `others` that may hold frames, in a format that plif does not read."""

    def left_out(self, folder: Path) -> list[str]:
        """A warning that names the unread files."""
        if not self.unread:
            return []
        return [
            f"In {folder}, these files are not in a form that plif reads and are left out: {some(self.unread)}. "
            "If they hold frames, unpack them or export them as TIFF."
        ]


def suffix(name: str) -> str:
    return name[len(stem(name)) :].lower()


def stem(name: str) -> str:
    return name.rpartition(".")[0] or name


def is_results(folder: Path) -> bool:
    """A lab's own script may leave a run.json beside its frames too."""
    try:
        record = (folder / "run.json").read_bytes()
    except OSError:
        record = b"{}"
    return not record or b'"format_version"' in record or os.path.isdir(folder / ".plif")  # noqa: PTH112 (never raises)


def list_folder(folder: Path, pattern: str = "*") -> Listing:
    """Leaves out hidden and system files, results folders, and the companions of a file that is listed."""
    try:
        with os.scandir(folder) as scan:
            entries = [(entry.name, entry.is_dir()) for entry in scan if not entry.name.startswith((".", "~$"))]
    except OSError as error:
        raise InputError(f"Cannot list {folder}: {error.strerror}. Check the path and its permissions.") from error
    names = [name for name, is_folder in entries if not is_folder]
    files = [name for name in names if suffix(name) in READERS and fnmatch.fnmatchcase(fold(name), fold(pattern))]
    folders = [name for name, is_folder in entries if is_folder and fold(name) not in _SYSTEM_FOLDERS]
    # A Photron header stands for no frames of its own: it describes the .mraw, or the images, beside it.
    if any(suffix(name) not in PHOTRON_HEADERS for name in files):
        files = [name for name in files if suffix(name) not in PHOTRON_HEADERS]
    for name in [name for name in files if suffix(name) == ".set"]:
        if stem(name) in folders and not holds_loose_images(folder / name):
            folders.remove(stem(name))
        elif stem(name) in folders or any(suffix(other) != ".set" for other in files):
            files.remove(name)
    others = sorted(set(names) - set(files), key=natural_key)
    return Listing(
        sorted(files, key=lambda name: (natural_key(stem(name)), name)),
        sorted((name for name in folders if not is_results(folder / name)), key=natural_key),
        others,
        [name for name in others if suffix(name) not in READERS and not _SIDE_FILE.fullmatch(fold(name))],
    )


def holds_loose_images(set_file: Path) -> bool:
    """DaVis keeps a recording in a folder named after its .set file: as .im7 files, or as streams that need lvpyio."""
    suffixes = {suffix(file.name) for file in set_file.with_suffix("").glob("*")}
    return ".im7" in suffixes and ".ims" not in suffixes


def pick_series(folder: Path, names: list[str]) -> order.Order:
    """The files that make up the recording, and warnings about the rest and about its numbering."""
    kinds = {name: (order.template(stem(name)), READERS[suffix(name)]) for name in names}
    counts = Counter(kinds.values())
    leader = max(names, key=lambda name: _weight(suffix(name), counts[kinds[name]]))
    template, reader = kinds[leader]
    stems = {fold(stem(name)) for name in names if kinds[name][1] == reader}
    is_series = counts[template, reader] >= order.MIN_SERIES and "#" in template
    sets_format = is_series or suffix(leader) in MOVIES | MAYBE_STACKS

    def belongs(name: str) -> bool:
        own_template, own_reader = kinds[name]
        if own_reader != reader and (fold(stem(name)) in stems or (sets_format and own_template != template)):
            return False
        return not (is_series and _NOT_A_FRAME.search(own_template) and not _NOT_A_FRAME.search(template))

    kept = {name: stem(name) for name in names if belongs(name)}
    found = order.in_order(folder, kept, {name for name in kept if kinds[name][0] == template})
    warnings = []
    if left_out := [name for name in names if not belongs(name)]:
        warnings.append(
            f"In {folder}, {some(left_out)} did not look like part of the recording that starts with {found.names[0]} "
            f"and {'was' if len(left_out) == 1 else 'were'} left out. Set pattern under [input] to choose the files."
        )
    # The A and B exposures of PIV are one series.
    series = {re.sub("[ab]$", "", kinds[name][0]): name for name in reversed(found.names)}
    if is_series and len(series) > 1:
        warnings.append(
            f"The files in {folder} are named in {len(series)} ways ({some(sorted(series.values(), key=natural_key))}) "
            "and are all read as one recording. If they are not, set pattern under [input] to choose the files."
        )
    return found._replace(warnings=warnings + found.warnings)


def _weight(extension: str, files: int) -> tuple[int, int]:
    """Which series of a folder is the recording: the longest, and of equals the format least likely to be a copy."""
    if extension in MOVIES - VIDEOS:
        return files * MAX_SNAPSHOTS, 4
    return files, 3 if extension in MAYBE_STACKS else 2 if extension in VIDEOS else extension not in (".jpg", ".jpeg")
