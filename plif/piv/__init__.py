"""Particle image velocimetry: images in, vectors in pixels out. ``plif.run_piv`` runs it on a campaign."""

from plif.piv._passes import Status
from plif.piv._vectors import correlate, correlate_ensemble

__all__ = ["Status", "correlate", "correlate_ensemble"]
