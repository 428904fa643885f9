"""How often the quadratic model's 95% bands hold the true components of simulated samples.

`python -m benchmarks.studies.quadratic_coverage [SAMPLES]`
"""

import sys

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, show
from tests.spreadlens.models.quadratic.recovery import recover

PUBLISHED = {
    **{"phi_cc": 0.96, "phi_cl": 0.023, "phi_ll": 0.962, "var_spread": 0.007},
    **{
        "mu_q_c": 1.097,
        "mu_q_l": 0.168,
        "phi_q_c": 1.0,
        "phi_q_l": 0.998,
        "lambda_c": 8.889e-5,
        "lambda_l": 0.004,
    },
}
"""The paper's dynamics and noise. `lambda_l` is set to give spreads of about its size."""
LIGHT = {"starts": 12, "draws": 400}
"""The further cases search and draw less than a job does, to keep the study short."""
CASES = {
    "separate": {},
    "separate, with errors of 6 bp and autocorrelation 0.9": {
        "values": {"var_spread": 0.0036},
        "persistence": 0.9,
        **LIGHT,
    },
    "separate, near the paper's parameters": {"values": PUBLISHED, **LIGHT},
    "pooled": {"variant": "pooled", **LIGHT},
}


def figures(samples):
    for name, case in CASES.items():
        runs = [recover(rng, **case) for rng in np.random.default_rng(0).spawn(samples)]
        cells = pd.concat([cells for _, cells in runs])
        covered = cells.groupby("component", observed=True)["covered"].mean()
        each = ", ".join(f"{part} {share:.1%}" for part, share in covered.items())
        measured = f"{cells['covered'].mean():.1%} ({each})"
        yield Figure(f"Coverage on {samples} samples, {name}", measured, "85%", covered.min() >= 0.85)
        error, width = (cells.value_bp - cells.true_bp).abs().mean(), (cells.high_bp - cells.low_bp).mean()
        trusted = sum(not found.verdict.cautions for found, _ in runs)
        yield Figure(
            f"Recovery, {name}",
            f"mean error {error:.1f} bp on parts of {cells.true_bp.abs().mean():.1f} bp, "
            f"bands {width:.1f} bp wide, {trusted} of {samples} converged and identified",
        )


if __name__ == "__main__":
    show(figures(int(sys.argv[1]) if len(sys.argv) > 1 else 20))
