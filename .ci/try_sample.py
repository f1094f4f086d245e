"""Run the sample with the installed plif, alone and on a local cluster, and a small PIV run.

python .ci/try_sample.py SCRATCH
"""

import subprocess
import sys
from pathlib import Path

import tifffile
from distributed import LocalCluster

import plif
from plif import simulate

SAMPLE = Path(__file__).resolve().parents[1] / "sample_data"


def command(*arguments: object) -> None:
    subprocess.run([sys.executable, "-P", "-m", "plif", *map(str, arguments)], check=True)


def main(scratch: Path) -> None:
    run, alone, shared = ("run", SAMPLE / "calib", SAMPLE / "frames"), scratch / "alone", scratch / "shared"
    command("--help")
    command(*run, "-o", alone)
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        command(*run, "-o", shared, "--scheduler", cluster.scheduler_address)
    for table in alone.glob("*.csv"):
        assert table.read_bytes() == (shared / table.name).read_bytes(), f"{table.name} differs on a cluster"
    results = plif.open_results(alone)
    assert (results.summary.n_used > 0).all()
    assert results.profiles.thickness_mm.notnull().any()
    results.exclude(results.summary.condition[0], 1)
    command("report", alone)

    rig = simulate.Rig(shape=(128, 256), wall="bottom", pixel_size_mm=0.005, blur_px=0.6, refraction=False)
    scene = simulate.Scene(thickness_mm=0.3, variation=0.05, brightness=0.3)
    (seeded := scratch / "seeded").mkdir()
    for number, pair in enumerate(simulate.film_pairs(rig, scene, 2, dt_s=50e-6, interface_velocity_m_s=0.8)):
        tifffile.imwrite(seeded / f"{number}_a.tif", pair.a)
        tifffile.imwrite(seeded / f"{number}_b.tif", pair.b)
    command("piv", seeded, "--dt", "50us", "--pixel-size", "5um", "-o", scratch / "piv")
    velocity = plif.open_piv_results(scratch / "piv").summary.interface_velocity_m_s[0]
    assert 0.7 < abs(velocity) < 0.9, f"The interface moves at 0.8 m/s, and PIV gives {velocity}"


if __name__ == "__main__":
    main(Path(sys.argv[1]))
