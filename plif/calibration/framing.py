"""A map carried over to frames with another crop or binning than the target's image."""

from dataclasses import dataclass, replace

import numpy as np

from plif.calibration.mapping import Lens, exponents
from plif.calibration.record import FitRecord
from plif.settings.calibration import CalibrationSettings


@dataclass(frozen=True, eq=False)
class Framing:
    """Where some frames lie in another image: their top left pixel, and the size of a pixel, each in x and y."""

    crop_origin_px: np.ndarray
    binning: np.ndarray

    @classmethod
    def of(cls, settings: CalibrationSettings) -> "Framing | None":
        if settings.crop_origin_px is None and settings.binning is None:
            return None
        return cls(np.array(settings.crop_origin_px or (0, 0), float), np.ones(2) * np.array(settings.binning or 1))

    def to_image(self, px: np.ndarray) -> np.ndarray:
        return self.crop_origin_px + self.binning * (px + 0.5) - 0.5

    def to_frame(self, px: np.ndarray) -> np.ndarray:
        return (px + 0.5 - self.crop_origin_px) / self.binning - 0.5

    def within(self, other: "Framing | None") -> "Framing":
        """These frames in `other` ones of the same image."""
        if other is None:
            return self
        return Framing((self.crop_origin_px - other.crop_origin_px) / other.binning, self.binning / other.binning)

    def lens(self, lens: Lens) -> Lens:
        powers = np.prod(self.binning ** np.array(exponents(lens.degree)), axis=1)
        return replace(
            lens,
            centre_px=self.to_frame(lens.centre_px),
            coefficients_mm=lens.coefficients_mm * powers,
            perspective=lens.perspective * self.binning,
            box_px=self.to_frame(lens.box_px),
        )

    def record(self, fit: FitRecord, before: tuple[int, int], after: tuple[int, int]) -> FitRecord:
        """`before` and `after` are the shapes of the image and of the frames."""

        def curve(values: np.ndarray, axis: int) -> np.ndarray:
            px = self.to_image(np.linspace([0, 0], np.array(after[::-1]) - 1, len(values)))[:, axis]
            return np.interp(px, np.linspace(0, before[1 - axis] - 1, len(values)), values)

        return replace(
            fit,
            dots_px=self.to_frame(fit.dots_px),
            residuals_px=fit.residuals_px / self.binning,
            rejected_px=self.to_frame(fit.rejected_px),
            scale_uncertainty_x=curve(fit.scale_uncertainty_x, 0),
            scale_uncertainty_y=curve(fit.scale_uncertainty_y, 1),
        )
