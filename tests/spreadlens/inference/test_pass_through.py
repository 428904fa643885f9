import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS

from spreadlens.inference.pass_through import Beta, PassThrough, Slope, pass_through


def test_slopes_and_newey_west_errors_are_those_of_statsmodels():
    cds, liquidity, own = np.random.default_rng(0).standard_normal((3, 200)).cumsum(axis=1)
    spread = 0.6 * cds + 0.5 * liquidity + own
    found = pass_through(spread * 1e-4, cds * 1e-4, 13, 1e6 * liquidity[:, None])
    for slope, regressors in ((found.alone, [cds]), (found.given_liquidity, [cds, liquidity])):
        levels = np.column_stack(regressors)
        peer = OLS(spread[13:] - spread[:-13], levels[13:] - levels[:-13]).fit(
            cov_type="HAC", cov_kwds={"maxlags": 13, "use_correction": False}
        )
        assert (slope.value, slope.newey_west) == pytest.approx((peer.params[0], peer.bse[0]))


@pytest.mark.slow
@pytest.mark.parametrize("weeks", [80, 300])
def test_intervals_cover_95_per_cent_where_newey_west_does_not(weeks):
    rng, samples, found = np.random.default_rng(weeks), 400, []
    for _ in range(samples):
        cds, own = rng.standard_normal((2, weeks)).cumsum(axis=1)
        spread = np.where(rng.random(weeks) < 0.05, np.nan, 0.5 * cds + own)
        slope = pass_through(spread, cds, 13).alone
        found.append([slope.low < 0.5 < slope.high, abs(slope.value - 0.5) < 1.96 * slope.newey_west])
    calibrated, plain = np.mean(found, axis=0)
    assert calibrated == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / samples))
    assert plain < 0.92


def test_beta_is_the_middle_of_the_two_in_a_band_that_spans_both_and_is_never_negative():
    beta = PassThrough(Slope(0.6, 0.1), Slope(0.4, 0.05), 100).beta
    assert (beta.value, beta.low, beta.high) == pytest.approx((0.5, 0.302, 0.796), abs=1e-4)
    assert PassThrough(Slope(-0.6, 0.1), Slope(), 100).beta == Beta(0, 0, 0)


@pytest.mark.parametrize(
    ("alone", "given", "unrelated"),
    [(0.3, 0.0, False), (0.1, 0.3, True), (0.1, 0.4, False), (-0.1, 0.4, True)],
)
def test_a_cds_is_related_if_it_is_clear_alone_or_plain_given_liquidity(alone, given, unrelated):
    assert PassThrough(Slope(alone, 0.1), Slope(given, 0.1), 100).unrelated == unrelated


def test_a_cds_that_never_moves_or_that_the_proxy_repeats_has_no_slope():
    spread, cds = np.random.default_rng(1).standard_normal((2, 100)).cumsum(axis=1)
    assert np.isnan(pass_through(spread, np.full(100, 0.01), 13).alone.value)
    repeated = pass_through(spread, cds, 13, 3 * cds[:, None])
    assert np.isfinite(repeated.alone.value)
    assert np.isnan(repeated.given_liquidity.value)
