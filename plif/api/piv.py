"""Velocities of a whole campaign in one call."""

from typing import TYPE_CHECKING, get_args

from plif.api.progress import show_progress, warn
from plif.api.run import split_inputs
from plif.calibration import Calibration
from plif.io.paths import PathLike, absolute
from plif.pipeline.engine.choice import MAX_WAIT_S
from plif.pipeline.inputs.settings_files import as_settings
from plif.pipeline.piv.stages import PivStages
from plif.pipeline.results.piv_folder import PivResults
from plif.pipeline.skeleton import Request, run_stages
from plif.report.piv import write_piv_report
from plif.settings import Settings
from plif.settings.base import WallSide
from plif.settings.piv import MaskKind, Pairing

if TYPE_CHECKING:
    from distributed import Client


def run_piv(
    calib: PathLike | Calibration | None = None,
    frames: PathLike | None = None,
    out: PathLike = "results_piv",
    *,
    dt_s: float | None = None,
    pairing: Pairing | None = None,
    stride: int | None = None,
    mask: MaskKind | PathLike | None = None,
    ensemble: bool | None = None,
    text: bool | None = None,
    settings: Settings | PathLike | None = None,
    dot_spacing_mm: float | None = None,
    pixel_size_mm: float | None = None,
    wall: WallSide | None = None,
    workers: int | None = None,
    scheduler: "PathLike | Client | None" = None,
    max_wait_s: float = MAX_WAIT_S,
    progress: bool = True,
) -> PivResults:
    """Correlate every pair, and write fields in m/s, mean profiles and a report. The same call again carries on.

    The arguments below win over the ``[piv]`` section of ``settings``. The others are those of ``run``.

    Parameters
    ----------
    dt_s
        The time between the two exposures of a pair.
    pairing
        ``"ab"``, ``"double"``, ``"pairs"`` (1-2, 3-4) or ``"sequence"`` (1-2, 2-3, or ``stride`` frames apart).
        By default the files and their names decide.
    stride
        How many frames apart the pairs of a sequence are.
    mask
        ``"film"``, ``"none"``, or the path of an image that is not zero where the frames are to be ignored.
        By default, the film if the liquid is dyed.
    ensemble
        Sum the correlations of all pairs of a condition, for sparse seeding.
    text
        Write every pair's field as text, and not only the mean field.

    Examples
    --------
    >>> import pathlib, tifffile
    >>> rig = plif.simulate.Rig(shape=(128, 256), wall="bottom", pixel_size_mm=0.005, blur_px=0.6, refraction=False)
    >>> scene = plif.simulate.Scene(thickness_mm=0.3, variation=0.05, brightness=0.3)
    >>> pathlib.Path("seeded").mkdir()
    >>> for n, pair in enumerate(plif.simulate.film_pairs(rig, scene, 3, dt_s=50e-6, interface_velocity_m_s=0.8)):
    ...     tifffile.imwrite(f"seeded/{n}_a.tif", pair.a)
    ...     tifffile.imwrite(f"seeded/{n}_b.tif", pair.b)
    >>> results = plif.run_piv("seeded", dt_s=50e-6, pixel_size_mm=0.005, progress=False)
    >>> print(f"{abs(results.summary.interface_velocity_m_s.item()):.1f}")
    0.8
    """
    if frames is None:
        calib, frames = split_inputs(calib)
    section = {"dt_s": dt_s, "pairing": pairing, "stride": stride, "ensemble": ensemble, "text": text}
    is_kind = mask in get_args(MaskKind)
    scale = {"dot_spacing_mm": dot_spacing_mm, "pixel_size_mm": pixel_size_mm, "wall": wall}
    settings = as_settings(settings, calibration=scale, piv=section | {"mask" if is_kind else "mask_file": mask})
    if mask == "none":
        settings = settings.replace(piv={"mask_file": None})
    out = absolute(out)
    with show_progress(progress) as shown:
        run_stages(
            Request(calib, absolute(frames), out, settings, workers, scheduler, shown, max_wait_s),
            PivStages(write_piv_report),
        )
    results = PivResults(out)
    warn(results.warnings)
    return results


def open_piv_results(path: PathLike) -> PivResults:
    """Open the folder that ``run_piv`` or ``plif piv`` wrote."""
    return PivResults(path)
