"""Simulated targets and frames with exact truth."""

from plif.simulate._campaign import campaign
from plif.simulate._frames import SimulatedFrame, frames
from plif.simulate._optics import Optics
from plif.simulate._particles import ParticlePair, Particles, particle_pair, turbulence
from plif.simulate._particles_film import FilmPair, film_pairs
from plif.simulate._rig import Rig
from plif.simulate._sample import sample_rig, sample_scenes
from plif.simulate._scene import Scene
from plif.simulate._target import Plate, target, target_dots

__all__ = [
    "FilmPair",
    "Optics",
    "ParticlePair",
    "Particles",
    "Plate",
    "Rig",
    "Scene",
    "SimulatedFrame",
    "campaign",
    "film_pairs",
    "frames",
    "particle_pair",
    "sample_rig",
    "sample_scenes",
    "target",
    "target_dots",
    "turbulence",
]
