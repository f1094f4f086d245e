"""Make the manual's pictures from simulated frames: python docs/make_pictures.py"""

import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import plif
from plif import simulate
from plif.api.optics import EXAMPLE
from plif.optics.plan import Plan
from plif.report import style
from plif.report.optics import plan_figure

PICTURES, SAMPLE = Path(__file__).with_name("pictures"), Path(__file__).parents[1] / "sample_data"


def save(ax: Axes, name: str) -> None:
    ax.figure.savefig(PICTURES / f"{name}.png", dpi=130, bbox_inches="tight")


def measured(
    rig: simulate.Rig, scene: simulate.Scene, scratch: Path
) -> tuple[simulate.SimulatedFrame, plif.Inspection]:
    """The first of a few frames."""
    simulate.campaign(scratch, rig, {"target": scene}, n_frames=1)
    frames = list(simulate.frames(rig, scene, 6, seed=3))
    calibration = plif.calibrate(scratch / "calib")
    return frames[0], plif.measure(frames[0].image, calibration, survey=[f.image for f in frames])


def show(image: np.ndarray, height_in: float) -> Axes:
    ax = plt.figure(figsize=(7, height_in)).subplots()
    ax.imshow(image, cmap="gray", vmax=np.quantile(image, 0.995))
    ax.set(xticks=[], yticks=[])
    ax.autoscale(False)
    style.mark_simulated(ax)
    return ax


def band(scratch: Path) -> None:
    rig = simulate.Rig(shape=(150, 520), pixel_size_mm=0.006, wall="bottom", optics=simulate.Optics())
    frame, found = measured(rig, simulate.Scene(thickness_mm=0.28, variation=0.1, roughness=0.05, bubbles=2), scratch)
    ax = show(frame.image, 3)
    ax.plot(*np.vstack(found.segmentation.interface_px).T, color=style.VERMILION, label="Edge of the bright band")
    ax.plot(*found.calibration.to_pixel(*found.profile.to_numpy().T), color=style.GREEN, label="plif's estimate")
    ax.plot(*rig.to_pixel(frame.axial_mm, frame.profile_mm), "k--", label="True interface")
    ax.plot(*found.calibration.to_pixel(found.profile.axial_mm, 0.0), color=style.SKY, label="Wall")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4)
    save(ax, "band")


def ghosts(scratch: Path) -> None:
    optics = simulate.Optics(sheet_width_mm=0.4)
    rig = simulate.Rig(shape=(240, 720), pixel_size_mm=0.024, pipe_diameter_mm=16, wall_position=0.96, optics=optics)
    scene = simulate.Scene(thickness_mm=0.35, roughness=0.12, bubbles=3, droplets=5, droplet_diameter_mm=0.42)
    frame, found = measured(rig, scene, scratch)
    ax = show(frame.image, 3.2)
    for objects, color, label in ((found.droplets, style.ORANGE, "Droplet"), (found.spots, style.PURPLE, "Spot")):
        if len(objects):
            ax.plot(objects.x_px, objects.y_px, "o", color=color, fillstyle="none", markersize=20, label=label)
    marks = {"Near film": 0.15, "Ghost line": 2.3, "Ghost line ": 13.7, "Far film": 15.85}
    ax.set_xticks(rig.to_pixel(0.0, np.array(list(marks.values())))[0], list(marks))
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, markerscale=0.4)
    save(ax, "ghosts")


def main() -> None:
    warnings.simplefilter("ignore", plif.PlifWarning)
    with tempfile.TemporaryDirectory() as name, style.look():
        scratch = Path(name)
        save(plan_figure(Plan.of(EXAMPLE, 0.2)).axes[0], "rays")
        band(scratch / "band")
        ghosts(scratch / "ghosts")
        results = plif.run(SAMPLE / "calib", SAMPLE / "frames", scratch / "results", progress=False)
        save(plif.figures.regime_map(results), "regime_map")
        (PICTURES / "overlay.png").write_bytes((results.path / "figures/overlay_typical.png").read_bytes())


if __name__ == "__main__":
    main()
