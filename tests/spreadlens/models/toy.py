"""A whole model in one file: credit is the mean CDS, liquidity is the rest, and both are random walks."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from spreadlens import tables
from spreadlens.inference.degeneracy import noise_reasons
from spreadlens.inputs import follow, lead
from spreadlens.intake.panel import Panel
from spreadlens.markets.units import BP
from spreadlens.models.protocol import Model, Scope
from spreadlens.results import Fitted, Outcome, Verdict
from spreadlens.risk.engine import StressModel
from spreadlens.risk.portfolios import Market, Portfolio, Position
from spreadlens.schemas.base import Strict
from spreadlens.schemas.contract import Contract
from spreadlens.schemas.inputs import Rates
from spreadlens.schemas.requests import FitRequest

RISKS = ("credit", "liquidity")


class ToyInputs(Strict):
    spread: Rates
    cds: Rates


class ToyFit(FitRequest):
    usual_frequency: ClassVar = "weekly"
    model: Literal["toy"]
    inputs: ToyInputs
    options: Strict = Strict()


@dataclass(frozen=True)
class Sample:
    spread: Panel
    cds: Panel

    @property
    def parts(self):
        """By date and risk."""
        credit = self.cds.values.mean(axis=1)
        return np.column_stack([credit, self.spread.values[:, 0] - credit])


@dataclass(frozen=True)
class Estimate:
    covariance: np.ndarray
    """Of the parts' weekly changes."""


class ToyStress(StressModel):
    def __init__(self, sample, estimate):
        self.sample, self.estimate, self.columns = sample, estimate, sample.spread.columns

    def state(self, row):
        return self.sample.parts[row]

    def shock(self, state, scenario):
        sizes = {"bp": np.full(2, BP), "sd": self.sample.parts.std(axis=0)}
        return state + sum(s.amount * sizes[s.size] * np.equal(RISKS, s.risk) for s in scenario.shocks)

    def evolve(self, state, days, rng, paths):
        return rng.multivariate_normal(state, self.estimate.covariance * days / 5, paths)

    def market(self, state):
        return Market(lambda series, years: np.multiply.outer(state.sum(axis=-1), np.ones_like(years)))

    def portfolios(self):
        return (Portfolio("bond", (Position(self.columns[0].series, self.columns[0].years, 100.0),)),)

    def history(self):
        return self.sample.spread


class Toy(Model):
    estimate_type = Estimate
    contract = Contract(
        name="toy",
        title="A spread less its CDS",
        description="Credit is the mean CDS, and liquidity is the rest.",
        paper="None",
        fit=ToyFit,
        parameters={"<risk>_sd": "The size of that part's weekly change."},
        components={"credit": "The mean CDS.", "liquidity": "The rest."},
        examples={
            "fit": {
                "model": "toy",
                "inputs": {
                    role: {
                        "dataset": f"simulated-pass_through-{table}",
                        "columns": ["issuer_1 5Y"],
                        "unit": "bp",
                    }
                    for role, table in (("spread", "spreads"), ("cds", "credit"))
                },
            },
            "decompose": {},
            "stress": {},
        },
    )

    def sample(self, request, source):
        spread = lead(request, "spread", source)
        return Sample(spread, follow(request, "cds", source, spread.dates))

    def scope(self, request, sample):
        series = sample.spread.series
        return Scope(sample.spread.dates, (), series, dict.fromkeys(RISKS, series), tenors=())

    def fit(self, run, previous):
        spread, parts = run.sample.spread, run.sample.parts
        covariance = pd.DataFrame(parts).diff().cov().to_numpy()
        names, sds = [f"{risk}_sd" for risk in RISKS], np.sqrt(np.diag(covariance))
        errors = sds / np.sqrt(2 * len(parts))
        found = {
            "parameters": tables.parameters_table(names, tables.Band.normal(sds, errors), errors, ()),
            "states": tables.states_table(spread.dates, RISKS, tables.Band(parts)),
            "fitted": tables.fitted_table(spread, spread.values),
        }
        verdict = Verdict(not_identified=tuple(noise_reasons(run.sample.cds.values, "The CDS")))
        return Fitted(Estimate(covariance), verdict, None, None, Outcome(found))

    def decompose(self, run, estimate, tenors, options):
        parts = [
            tables.Component(risk, risk, tables.Band(run.sample.parts[:, [i]]))
            for i, risk in enumerate(RISKS)
        ]
        return Outcome(tables.split_tables(run.sample.spread, parts))

    def stress_model(self, run, estimate, plan, options):
        return ToyStress(run.sample, estimate)
