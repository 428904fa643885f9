"""The parts of the interbank spread, each a difference between two of the model's curves."""

from spreadlens.arrays import Array
from spreadlens.models.afns.parameters import GOVERNMENT, INTERBANK, SECURED, Layout, Model
from spreadlens.models.afns.pricing import Affine, curve_yields


def components(layout: Layout, model: Model, years: Array) -> dict[str, Affine]:
    """`credit`, `liquidity` and `convenience` at `years`."""
    curves = (GOVERNMENT, SECURED, layout.anchor_curve, INTERBANK)
    government, secured, anchor, interbank = (curve_yields(model, curve, years) for curve in curves)
    return {"credit": anchor - secured, "liquidity": interbank - anchor, "convenience": secured - government}


def state_variance(form: Affine, covariances: Array) -> Array:
    """By date, the variance that the factors' own uncertainty gives each of the yields in `form`."""
    return ((form.loadings @ covariances) * form.loadings).sum(axis=2).clip(min=0)
