"""Choosing the model by cross-validation, and the dots that agree with it."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import ConvexHull

from plif.calibration.fit import LENSES, Dots, Fit, LensModel
from plif.calibration.mapping import monomials
from plif.calibration.prior import LEANING, Prior

SAMPLE, NEAR_SAMPLE = 450, 150  # dots on which models are compared: anywhere, and nearest the wall
MIN_GAIN = 0.03  # of the left-out mean square, that a larger model must win
CHANCE_GAIN = 6.0  # over the number of dots: what a needless term may win by luck
REFRACTION_GAIN = 0.15  # over the same lens without it, and over any lens but a polynomial
PLAIN_GAIN = 0.25  # that a polynomial must win over refraction, since it extrapolates badly
MAX_UNSEEN_DEGREE = 3  # with no wall in sight, refraction would only serve a wilder lens as one more term
PATIENCE = 3  # larger lenses tried after the last gain
MAX_SWAY = 5.0  # a full grid seldom exceeds 2
SAME_SIDE = 0.8  # cosine between two walls' normals
OUTLIER_MEDIANS = 5.0  # Gaussian errors never come near it
OUTLIER_FLOOR_PX = 0.15


def supported(dots: Dots) -> list[LensModel]:
    """The lenses that leave spare dots, and spare rows and columns, to check them."""
    lines = np.sqrt(12 * np.linalg.eigvalsh(np.cov(dots.mm.T))[0]) / dots.spacing_mm
    models = [m for m in LENSES[1:] if m.size <= 0.7 * len(dots.px) and m.free_degree <= lines - 2]
    return [LENSES[0], *(m for m in models if m.free_degree == 1 or _sway(dots, m.free_degree) < MAX_SWAY)]


def _sway(dots: Dots, degree: int) -> float:
    """The error of a polynomial where the pattern leaves room, as between the arms of a cross, over that of a dot."""
    p = (dots.px - dots.px.mean(axis=0)) / np.ptp(dots.px, axis=0)
    corners = p[ConvexHull(p).vertices]
    between = np.vstack([(corners + np.roll(corners, 1, axis=0)) / 2, [[0, 0]]])
    weights = np.linalg.pinv(monomials(p[:, 0], p[:, 1], degree)) @ monomials(between[:, 0], between[:, 1], degree)
    return float(np.linalg.norm(weights, axis=0).max())


def _climb(
    dots: Dots, models: Sequence[LensModel], prior: Prior | None, start: Fit | None, rival: Fit | None
) -> list[Fit]:
    """Fits of ever larger lenses, until they stop gaining; sooner, if they already do as well as ``rival``."""
    fits: list[Fit] = []
    idle = 0
    for model in models:
        fit = Fit(dots, model, prior, fits[-1] if fits else start)
        idle = 0 if all(fit.score < (1 - MIN_GAIN) * other.score for other in fits) else idle + 1
        fits.append(fit)
        ahead = rival is not None and min(other.score for other in fits) < rival.score
        if (idle >= PATIENCE and model.free_degree > 1) or (ahead and idle >= PATIENCE - 1):
            break
    return fits


def _smallest_good(fits: Sequence[Fit]) -> Fit:
    """The smallest model that predicts left-out dots about as well as the best."""
    limit = min(fit.score for fit in fits) * (1 + max(MIN_GAIN, CHANCE_GAIN / len(fits[0].dots.px)))
    return min((fit for fit in fits if fit.score <= limit), key=lambda fit: fit.size)


def sample_dots(dots: Dots, priors: Sequence[Prior]) -> Dots:
    """Enough dots to compare models on."""
    chosen = np.random.default_rng(0).permutation(len(dots.px)) < SAMPLE
    for prior in priors:
        outwards = dots.mm @ prior.normal
        chosen[np.argsort(-outwards, kind="stable")[: NEAR_SAMPLE // len(priors)]] = True
    return dots[chosen]


def _squeeze(affine: Fit, prior: Prior) -> float:
    """How strongly the image shrinks towards a wall: the likeliest side is tried first."""
    outwards = (affine.dots.mm - affine.dots.mm.mean(axis=0)) @ prior.normal
    return float((affine.dots.mm - affine.plane.to_plane(affine.dots.px)) @ prior.normal @ outwards**2)


def _is_far_wall(fit: Fit) -> bool:
    """Whether the dots lie beyond the pipe's axis. The bore has two sides, and one fits as well as the other."""
    bore = fit.plane.refraction
    return bore is not None and bore.wall_mm - fit.dots.mm.mean(axis=0) @ bore.normal > bore.radius_mm


def choose(dots: Dots, priors: Sequence[Prior], start: Fit | None = None) -> Fit:
    """The model that left-out dots favour; one prior for each possible wall."""
    some = sample_dots(dots, priors)
    models = supported(some)
    fits = _climb(some, models, None, None, None)
    best = _smallest_good(fits)
    if priors and len(models) > 2:
        plain = {fit.model.name: fit.score for fit in fits}
        starts: list[tuple[Fit, Prior]] = []
        for prior in sorted(priors, key=lambda prior: -_squeeze(fits[0], prior)):
            if start and start.prior and start.prior.normal @ prior.normal > SAME_SIDE:
                fit = Fit(some, models[2], prior, start)
            else:
                fit = Fit(some, models[2], prior.without(LEANING), rival=starts[0][0] if starts else None)
            starts.append((fit, prior))
        start, prior = min(starts, key=lambda pair: (_is_far_wall(pair[0]), pair[0].score))
        if prior.certain and np.isfinite(start.score):
            best = _smallest_good(_climb(some, models[2:], prior, start, None))
        elif start.score < (1 - REFRACTION_GAIN) * plain[start.model.name]:
            seen = prior.wall_px is not None
            lenses = [model for model in models[2:] if seen or model.free_degree <= MAX_UNSEEN_DEGREE]
            bent = _climb(some, lenses, prior, start, best)
            bent = [f for f in bent if f.score < (1 - REFRACTION_GAIN) * plain.get(f.model.name, best.score)]
            handicap = 1 - PLAIN_GAIN if best.model.free_degree > 1 else 1 / (1 - REFRACTION_GAIN)
            if bent and best.score > handicap * _smallest_good(bent).score:
                best = _smallest_good(bent)
    return best if len(some.px) == len(dots.px) else Fit(dots, best.model, best.prior, best)


def without_outliers(fit: Fit, dots: Dots, keep: np.ndarray) -> tuple[Fit, np.ndarray]:
    """Refit ``fit``, which is of ``dots[keep]``, until it holds just the dots that agree with it."""
    for _ in range(6):
        misses = fit.misses_px(dots)
        misses[keep] /= np.sqrt(1 - fit.leverage)
        size = np.hypot(*misses.T) * dots.weight
        # A gross outlier drags good dots off too, so they get another hearing once it has gone.
        limit = max(OUTLIER_MEDIANS * np.median(size), OUTLIER_FLOOR_PX, size[keep].max() / 4)
        if np.array_equal(size <= limit, keep):
            break
        keep = size <= limit
        fit = Fit(dots[keep], fit.model, fit.prior, fit)
    return fit, keep
