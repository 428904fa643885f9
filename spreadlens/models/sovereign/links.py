"""The second stage: what links the countries, estimated from their shocks and fitting errors."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from spreadlens.arrays import Array, Indices, Mask
from spreadlens.markets.tenors import Tenor
from spreadlens.models.sovereign.covariance import Regression, regress_covariance
from spreadlens.models.sovereign.estimate import Block, Curve, Estimate
from spreadlens.models.sovereign.pricing import Path, fitted_yields
from spreadlens.models.sovereign.sample import FEWEST_DATES, Sample, nearest
from spreadlens.models.sovereign.settings import Settings
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress

USUAL_STARTS, FEWEST_STARTS, MANY_COUNTRIES = 16, 4, 8
"""A start costs the square of the countries, so past `MANY_COUNTRIES` the default falls in proportion."""


def link(
    sample: Sample,
    curves: tuple[Curve, ...],
    paths: Sequence[Path],
    settings: Settings,
    seed: int,
    previous: Estimate | None,
    progress: Progress,
) -> tuple[Estimate, list[tuple[Block, Regression]]]:
    """The whole estimate, and each covariance regression that went into it."""
    errors, changes = sample.yields.values - fitted_yields(paths), np.diff(sample.levels, axis=0)
    quoted = [np.isfinite(sample.yields.only(curve.country).values).sum(axis=1) > 0 for curve in curves]
    estimate = Estimate(
        columns=sample.yields.columns,
        curves=curves,
        drivers=sample.drivers,
        driver_means=sample.levels.mean(axis=0),
        driver_sds=sample.levels.std(axis=0, ddof=1),
        change_covariance=changes.T @ changes / len(changes),
        periods=len(changes),
        shock_covariance=joint_shocks(paths, quoted),
        blocks=(),
        end=f"{sample.yields.dates[-1]:%Y-%m-%d}",
    )
    same = previous is not None and (previous.columns, previous.drivers) == (estimate.columns, sample.drivers)
    earlier = {tuple(block.columns): block for block in previous.blocks} if previous and same else {}

    def regress(block: Block) -> tuple[Block, Regression]:
        regressors = estimate.regressors(block, sample.levels)
        old = earlier.get(tuple(block.columns))
        warm = (old.slopes, old.baseline) if old and old.slopes.shape == block.slopes.shape else None
        usual = max(USUAL_STARTS * MANY_COUNTRIES // max(len(block.columns), MANY_COUNTRIES), FEWEST_STARTS)
        starts, rng = settings.starts or (1 if warm else usual), np.random.default_rng(seed)
        responses = errors[:, block.columns]
        found = regress_covariance(
            responses, regressors[:, :1], regressors, len(block.slopes), starts, rng, warm
        )
        return replace(block, baseline=found.baseline, slopes=found.slopes), found

    variances = np.concatenate([curve.values[curve.layout.error_sds] for curve in curves]) ** 2
    rich, plain = _blocks(sample, variances, settings.rank)
    found = map_threads(regress, rich, progress, "fitting covariances") if rich else []
    blocks = sorted([*(block for block, _ in found), *plain], key=lambda block: block.tenor)
    return replace(estimate, blocks=tuple(blocks)), found


def joint_shocks(paths: Sequence[Path], quoted: Sequence[Mask]) -> Array:
    """The covariance of all factor shocks: each country's own Q, correlated as its smoothed shocks are.

    Each pair is compared on the dates when both are `quoted`, and is independent if those are few.
    """
    shocks, links = [path.shocks for path in paths], np.eye(3 * len(paths))
    for i, j in combinations(range(len(paths)), 2):
        if (both := (quoted[i] & quoted[j])[1:]).sum() >= FEWEST_DATES:
            first, second = (
                each @ matrix_power(each.T @ each, -0.5) for each in (shocks[i][both], shocks[j][both])
            )
            links[3 * i : 3 * i + 3, 3 * j : 3 * j + 3] = first.T @ second
    # Pairs from different dates need not make a valid whole, so it is made one and scaled again.
    root = matrix_power(np.triu(links) + np.triu(links, 1).T, 0.5).reshape(len(paths), 3, -1)
    wanted = matrix_power(np.array([path.system.innovations[:3, :3] for path in paths]), 0.5)
    root = (wanted @ matrix_power(root @ root.mT, -0.5) @ root).reshape(links.shape)
    return root @ root.T


def matrix_power(covariances: Array, power: float) -> Array:
    """The symmetric power of one covariance, or of each along the leading axes."""
    values, vectors = np.linalg.eigh(covariances)
    values = np.maximum(values, 1e-14 * values[..., -1:] + 1e-100)
    powered: Array = (vectors * values[..., None, :] ** power) @ vectors.mT
    return powered


def _blocks(sample: Sample, variances: Array, rank: int) -> tuple[list[Block], list[Block]]:
    """The blocks to regress, and the columns that keep the curve's own constant variance.

    Those have too few quotes, or have neither a driver to regress on nor another country to covary with.
    """
    counts, tenors = (
        (~np.isnan(sample.yields.values)).sum(axis=0),
        [each.tenor for each in sample.yields.columns],
    )
    rich, plain = [], []
    for tenor in sorted({each for each in tenors if each}):
        drivers, places = _drivers_at(sample, tenor), np.flatnonzero([each == tenor for each in tenors])
        depth = rank if drivers.size else 0
        enough = counts[places] >= 20 + 3 * (depth * (1 + drivers.size) + places.size)
        enough &= bool(depth or enough.sum() > 1)
        if enough.any():
            slopes = np.zeros((depth, enough.sum(), 1 + drivers.size))
            rich.append(Block(tenor, places[enough], drivers, np.diag(variances[places[enough]]), slopes))
        for alone in places[~enough, None]:
            plain.append(Block(tenor, alone, drivers[:0], np.diag(variances[alone]), np.zeros((0, 1, 1))))
    return rich, plain


def _drivers_at(sample: Sample, tenor: Tenor) -> Indices:
    """For each group of credit or liquidity drivers, the one at the nearest tenor."""
    groups = [group for group, risk in sample.groups.items() if risk != "macro"]
    members = ([i for i, each in enumerate(sample.drivers) if each.group == group] for group in groups)
    return np.array([nearest(sample.drivers, places, tenor) for places in members], dtype=np.int64)


def persistence(errors: Array, lag: int = 1) -> Array:
    """Each column's correlation between a fitting error and the one `lag` dates on; 0 with no such pair."""
    before, after = errors[: max(len(errors) - lag, 0)], errors[lag:]
    centre = np.nansum(errors, axis=0) / np.maximum((~np.isnan(errors)).sum(axis=0), 1)
    moved = np.nansum((after - before) ** 2, axis=0)
    spread = np.nansum((after - centre) ** 2 + (before - centre) ** 2, axis=0)
    return np.clip(1 - (moved + 1e-30) / (spread + 1e-30), 0.0, 1.0)
