"""Opening a recording: a few frames are sampled to learn what all of them are like."""

import itertools
import os
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import xxhash

from plif._wording import some
from plif.errors import FrameError, InputError
from plif.io import formats, order
from plif.io.counts import study_counts
from plif.io.formats.base import Reader, Unreadable
from plif.io.formats.photron import read_header
from plif.io.frames import Entry, Frames, Recipe, Sample
from plif.io.light import Light
from plif.io.listing import PHOTRON_HEADERS, Listing, holds_loose_images, list_folder, pick_series, stem, suffix
from plif.settings import Settings
from plif.settings.input import InputSettings

Item = TypeVar("Item")
Result = TypeVar("Result")
Value = TypeVar("Value", bound=Hashable)

# Outvotes two odd frames.
_SAMPLES = 5
# A numbered series of more two-page files than this is double frames, not stacks of two.
_MIN_DOUBLE_FRAMES = 8
# Camera programs mostly write one of these into an exported video, whatever the rate of the recording was.
_PLAYBACK_RATES_HZ = (24, 25, 30, 50, 60)
# Files whose times are compared, and the rows of the smallest frame.
_TIMED_FILES, _MIN_ROWS = 50, 32
# Camera programs put a recording in a folder or two of their own.
_MAX_DEPTH = 3
# Densities are rounded, and some programs leave nonsense in their place.
_SQUARE, _MAX_ASPECT = 0.005, 10


def open_frames(path: str | os.PathLike[str], settings: Settings | InputSettings | None = None) -> Frames:
    """Open a folder of images, a folder with the parts of a stack, a stack file or one image.

    Only a few frames are read now. What limits the recording (a gap in the numbering, lossy compression, a file
    that is cut short) is in ``frames.warnings``.
    """
    path = Path(path).expanduser()
    settings = settings.input if isinstance(settings, Settings) else settings or InputSettings()
    folder, files = _files(path, settings)
    warnings = list(files.warnings)
    readers = sample_readers(folder, files.names, settings)
    if are_stacks(files.names, readers):
        entries, readers, faults = _stack_entries(folder, files, settings)
        warnings += faults
        exposures = _usual(reader.exposures for reader in readers)
    else:
        exposures = min(_usual(reader.count for reader in readers), 2)
        entries = [
            Entry(name, page, exposures, exposures * place + page)
            for name, place in zip(files.names, files.places, strict=True)
            for page in range(exposures)
        ]
        warnings += [] if settings.reverse else _written_backwards(folder, files.names)
    warnings += [warning for reader in readers for warning in reader.warnings]
    warnings += [
        f"The setting {key} under [input] has no effect on {path}, whose format holds only one. Remove it."
        for key in ("camera", "dataset")
        if getattr(settings, key) is not None and key not in readers[0].options
    ]
    recipe = Recipe(folder.absolute(), settings, Light(settings), halves=settings.split_exposures and exposures == 1)
    entries, exposures = _as_set(path, entries, exposures, recipe, warnings)
    stored = _sample(entries, recipe.stored)
    found = study_counts(path, stored, readers, recipe, warnings)
    if len(files.names) == 1 and suffix(files.names[0]) in formats.MAYBE_STACKS - formats.TIFFS and not readers[0].axes:
        warnings += _frames_on_last_axis(path, entries, recipe)
    rate_hz = settings.frame_rate_hz or _frame_rate_hz(path, readers)
    doubt = ""
    if rate_hz and not settings.frame_rate_hz and suffix(readers[0].path.name) in formats.VIDEOS:
        doubt = (
            f"The video states {rate_hz:.4g} frames a second, which may be only its speed of playback. "
            "If the camera ran at another rate, give frame_rate_hz in conditions.csv or under [input]."
        )
        warnings += [doubt] * (round(rate_hz) in _PLAYBACK_RATES_HZ)
    aspect = _usual(reader.pixel_aspect for reader in readers)
    images = found.images
    return Frames(
        path,
        (images[0].shape[0], images[0].shape[1]),
        images[0].dtype,
        found.bit_depth,
        rate_hz,
        exposures,
        found.channel,
        tuple(dict.fromkeys(warnings)),
        entries,
        found.recipe,
        Sample(
            frozenset(xxhash.xxh3_64_intdigest(image.data) for image in images if np.any(image != image.flat[0])),
            found.black,
            found.empty_bits,
            settings.pixel_aspect or (aspect if _SQUARE < abs(np.log(aspect)) < np.log(_MAX_ASPECT) else 1),
            doubt,
        ),
    )


def open_mask(path: str | os.PathLike[str]) -> Frames:
    """Open one mask or a series of them, as frames that are 1 where they are painted and 0 elsewhere."""
    frames = open_frames(path, InputSettings(channel="brightness"))
    recipe = replace(frames._recipe, mask="lossy" if any("lossy" in text for text in frames.warnings) else "exact")
    masks = replace(frames, dtype=np.dtype(np.uint8), bit_depth=None, channel=None, warnings=(), _recipe=recipe)
    if any(image.any() for image in _sample(masks._entries, recipe.counts)):
        return masks
    return replace(masks, warnings=(f"The mask {path} is empty, so it hides nothing. Paint what is to be left out.",))


def _as_set(
    path: Path, entries: list[Entry], exposures: int, recipe: Recipe, warnings: list[str]
) -> tuple[list[Entry], int]:
    """The frames that the settings pick, and how many exposures then make a frame."""
    settings = recipe.settings
    if settings.reverse:
        last = entries[-1].place - (exposures - 1)
        entries = sorted(
            (e._replace(place=last - e.place + 2 * (e.page % exposures)) for e in entries), key=lambda e: e.place
        )
    if recipe.halves:
        entries = [
            Entry(e.name, 2 * e.page + half, 2 * e.pages, 2 * e.place + half) for e in entries for half in (0, 1)
        ]
        exposures = 2
    elif settings.split_exposures:
        warnings.append(f"The setting split_exposures under [input] has no effect on {path}, which is split already.")
    if settings.exposure == "both":
        return entries, exposures
    if exposures == 1:
        warnings.append(f"The setting exposure under [input] has no effect on {path}, which has no double frames.")
        return entries, exposures
    second = settings.exposure == "second"
    return [entry._replace(place=entry.place // 2) for entry in entries if entry.page % 2 == second], 1


def _written_backwards(folder: Path, names: list[str]) -> list[str]:
    """If every frame is from before the trigger, only the files' times tell its minus from a dash."""
    if len(names) < _SAMPLES or not all(re.search(r"[^\W_]-[0-9]+[^0-9]*$", stem(name)) for name in names):
        return []
    try:
        times = [(folder / name).stat().st_mtime_ns for name in names[:: len(names) // _TIMED_FILES + 1]]
    except OSError:
        return []
    if times[0] == times[-1] or any(later > earlier for earlier, later in itertools.pairwise(times)):
        return []
    return [
        f"The files in {folder} were written from {names[-1]} to {names[0]}, but are read the other way. If the dash "
        "is a minus, as before a trigger, set reverse = true under [input]."
    ]


def _frames_on_last_axis(path: Path, entries: list[Entry], recipe: Recipe) -> list[str]:
    """In an array of rows, columns and frames, neighbours are alike along the first two axes and not the last."""
    if len(entries) < _MIN_ROWS or entries[1].page != 1:
        return []
    products = np.zeros(4)
    for index in np.linspace(0, len(entries) - 2, _SAMPLES + 2).astype(int)[1:-1]:
        try:
            a, b = (np.nan_to_num(recipe.stored(entry)[:256].astype(float)) for entry in entries[index : index + 2])
        except FrameError:
            return []
        a, b = a - a.mean(axis=1, keepdims=True), b - b.mean(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            products += [np.sum(a * a), np.sum(a * b), np.sum(a[1:] * a[:-1]), np.sum(a[:, 1:] * a[:, :-1])]
    total, first, middle, last = products
    if not min(first, middle) > max(2 * last, total / 2):
        return []
    return [
        f"The frames of {path} seem to lie along its last axis, but are read along the first. Save the array as "
        "(frames, rows, columns), or label the axes of an HDF5 dataset y, x and t."
    ]


def sample_readers(folder: Path, names: list[str], settings: InputSettings) -> list[Reader]:
    """The headers of a few files spread over a folder. Raises the first fault if no file can be opened."""
    return _sample(names, lambda name: _open(folder, name, settings))


def are_stacks(names: list[str], readers: list[Reader]) -> bool:
    """Whether each file is a recording, or part of one, and not a single or double frame."""
    if _usual(suffix(name) in formats.MOVIES for name in names):
        return True
    if len(names) > _MIN_DOUBLE_FRAMES and _usual(reader.count for reader in readers) == 2:
        return False
    lengths = [reader.count for reader in readers if reader.count > reader.exposures]
    return 2 * len(lengths) >= len(readers) or sum(lengths) > len(names)


def no_frames(folder: Path, listing: Listing, settings: InputSettings) -> InputError:
    if settings.pattern != "*" and any(suffix(name) in formats.READERS for name in listing.others):
        return InputError(
            f"No file in {folder} matches pattern = {settings.pattern!r} under [input]; it holds "
            f"{some(listing.others)}. Change the pattern."
        )
    holds = f"holds no frames, only {some(listing.others + listing.folders)}"
    return InputError(
        f"The folder {folder} {holds if listing.others or listing.folders else 'is empty'}. "
        f"Give a folder with camera files ({' '.join(formats.READERS)})."
    )


def holds_frames(folder: Path, settings: InputSettings, depth: int = _MAX_DEPTH) -> bool:
    listing = list_folder(folder, settings.pattern)
    inner = (holds_frames(folder / name, settings, depth - 1) for name in listing.folders)
    return bool(listing.files) or (depth > 1 and any(inner))


def check_exists(path: Path) -> None:
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises where permission is lacking)
        raise InputError(f"{path} does not exist. Check the path of the frames.")
    if not path.is_dir() and path.suffix.lower() not in formats.READERS:
        raise InputError(f"{path} is not in a format that plif reads. Export it as one of {' '.join(formats.READERS)}.")


def _files(path: Path, settings: InputSettings) -> tuple[Path, order.Order]:
    check_exists(path)
    if suffix(path.name) == ".set" and holds_loose_images(path):
        path = path.with_suffix("")
    if not path.is_dir():
        return path.parent, order.Order([path.name], [0], [])
    listing = list_folder(path, settings.pattern)
    if listing.files:
        files = pick_series(path, listing.files)
        if inner := [name for name in listing.folders if holds_frames(path / name, settings)]:
            files.warnings.append(
                f"{path} holds frames, so it is one condition, and its folders {some(inner)} are left out. "
                "If those are the conditions, move the loose frames into a folder too."
            )
        return path, files._replace(warnings=files.warnings + listing.left_out(path))
    if len(listing.folders) == 1 and not (path / listing.folders[0]).is_symlink():
        folder, files = _files(path / listing.folders[0], settings)  # Camera programs often add a folder of their own.
        return folder, files._replace(warnings=files.warnings + listing.left_out(path))
    if listing.folders:
        raise InputError(
            f"The folder {path} holds no frames of its own, but the folders {some(listing.folders)}. Give one of them."
        )
    raise no_frames(path, listing, settings)


def _stack_entries(
    folder: Path, files: order.Order, settings: InputSettings
) -> tuple[list[Entry], list[Reader], list[str]]:
    entries: list[Entry] = []
    names, readers, warnings = files.names, [], []
    for name, step in zip(names, np.diff(files.places, prepend=0), strict=True):
        start = 0 if not entries else entries[-1].place + 1 if step == 1 else order.after_pause(entries[-1].place)
        try:
            reader = _open(folder, name, settings)
        except FrameError as fault:
            entries.append(Entry(name, 0, 1, start))  # One flagged row marks its place.
            warnings.append(str(fault))
            continue
        readers.append(reader)
        repeats, place, shown = set(reader.repeats), start, 0
        for page, skip in enumerate(np.diff(reader.places or range(reader.count), prepend=0).tolist()):
            place, shown = (place, shown) if page in repeats else (place + skip, page)
            entries.append(Entry(name, page, reader.count, place, shown if page in repeats else None))
        if repeats:
            warnings.append(
                f"In {name}, {len(repeats)} of {reader.count} frames repeat the one before, as when a video is saved "
                "at another rate than the camera's. They are left out. Export it again at the camera's rate if you can."
            )
    if len(names) > 1:
        warnings.append(
            f"The files {some(names)} in {folder} are joined, in that order, as one recording. "
            "If they are separate conditions, give each its own folder."
        )
    return entries, readers, warnings


def _open(folder: Path, name: str, settings: InputSettings) -> Reader:
    with formats.reading(folder / name):
        return formats.open_stack((folder / name).absolute(), settings)


def _sample(items: Sequence[Item], read: Callable[[Item], Result]) -> list[Result]:
    """A few items that span the range, or others in place of the damaged. Raises the first fault if all are."""
    spanning = [index * (len(items) - 1) // (_SAMPLES - 1) for index in range(_SAMPLES)]
    samples, faults = [], []
    for index in dict.fromkeys([*spanning, *range(len(items))]):
        try:
            samples.append(read(items[index]))
        except FrameError as fault:
            faults.append(fault)
        if len(samples) == _SAMPLES:
            break
    if not samples:
        raise faults[0]
    return samples


def _usual(values: Iterable[Value]) -> Value:
    return Counter(values).most_common(1)[0][0]


def _frame_rate_hz(path: Path, readers: list[Reader]) -> float | None:
    """As the files state it, or the one Photron header that lies beside a series of images."""
    rate_hz = _usual(reader.frame_rate_hz for reader in readers)
    if rate_hz is None and path.is_dir():
        headers = [
            file for file in readers[0].path.parent.glob("*.[cC][iI][hH]*") if suffix(file.name) in PHOTRON_HEADERS
        ]
        if len(headers) == 1:
            with suppress(Unreadable, OSError):
                return read_header(headers[0]).frame_rate_hz
    return rate_hz
