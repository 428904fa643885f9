"""The checks of a split. Each takes the fit under validation and a progress callback."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from spreadlens.errors import InputError, listing
from spreadlens.jobs.validation.refits import Finding, Refit, Subject
from spreadlens.models.registry import model_of
from spreadlens.progress import Progress, between
from spreadlens.results import Risk

MOST_MIMICS = 0.5
"""A proxy fails once this share of its placebos passes for it."""
SAME_PART = 0.15
"""A placebo gives the same part if it moves it by less than this share of its size."""
MOST_DEPARTURE = 0.15
"""The largest share of the split that a refit may move beyond the fit's bands."""
MOST_GAP = 0.05
"""The widest gap between the fit's and the challenger's bands for mean credit, as a share of the spread."""


def placebo(subject: Subject, progress: Progress) -> Finding:
    """Do unrelated series with a proxy's persistence pass the model's checks, or give the same split?"""
    inputs, dates = subject.alterations.inputs, subject.data.scope.dates
    proxies: dict[Risk, list[str]] = {}
    for risk, role in subject.model.proxies:
        if inputs.get(role):
            proxies.setdefault(risk, []).append(role)
    if not proxies:
        return Finding(None, "This fit takes no proxy: its split rests on prices alone.")
    rng, count, shares, lines = np.random.default_rng(subject.seed), subject.most_refits, [], []
    for number, (risk, roles) in enumerate(proxies.items()):
        shifts = 0.1 + 0.8 * (np.arange(count) + rng.random(count)) / count
        part = between(progress, number / len(proxies), (number + 1) / len(proxies))
        try:
            changes = {
                f"{risk} placebo {i + 1}": {"inputs": subject.alterations.shifted(roles, dates, shift)}
                for i, shift in enumerate(shifts)
            }
        except InputError as error:
            return Finding(None, str(error))
        refits = list(_refits(subject, changes, part))
        accepted = [each.verdict.converged and each.verdict.identified for each in refits]
        same = [_moved(subject, each, risk) < SAME_PART for each in refits]
        shares.append(np.logical_or(accepted, same).sum() / count)
        lines.append(
            f"Of {count} placebos for {risk}, {sum(accepted)} passed the model's own checks and {sum(same)} "
            f"gave the same {risk} part."
        )
    cure = "" if max(shares) < MOST_MIMICS else " Such a proxy does not set its part: anchor credit to CDS."
    return Finding(bool(max(shares) < MOST_MIMICS), " ".join(lines) + cure, max(shares), MOST_MIMICS)


def sub_samples(subject: Subject, progress: Progress) -> Finding:
    """Does a fit on half of the dates tell the same story about those dates?"""
    days, half = subject.data.scope.dates.strftime("%Y-%m-%d"), len(subject.data.scope.dates) // 2
    changes = {
        f"up to {days[half - 1]}": {"end": days[half - 1]},
        f"from {days[half]}": {"start": days[half]},
    }
    found = {
        each.name: subject.departure(subject.as_in_whole_sample(each))
        for each in _refits(subject, changes, progress)
    }
    if not found:
        return Finding(None, "Half of this sample is too short to fit.")
    return _worst(found, "The split changes with the period: fit the one that you need.")


def leave_one_out(subject: Subject, progress: Progress) -> Finding:
    """Does one proxy column, bank or bond decide the answer? Where there are many, they go in groups."""
    members, own = list[tuple[str, str]](), set(subject.totals["series"])
    for role in subject.model.members:
        if len(names := subject.alterations.members(role)) > 1:
            members += [(role, name) for name in names if name not in own]
    count = min(len(members), subject.most_refits * max(len({role for role, _ in members}), 1))
    changes = {
        f"without {listing((name for _, name in group), most=3)}": {
            "inputs": subject.alterations.without(group)
        }
        for group in (members[i::count] for i in range(count))
    }
    found = {each.name: subject.departure(each.totals) for each in _refits(subject, changes, progress)}
    if not found:
        return Finding(None, "No input pools several series or bonds, so there is none to leave out.")
    return _worst(found, "Check that series, or add others like it.")


def challenger(subject: Subject, progress: Progress) -> Finding:
    """Does `pass_through`, which reads credit from the price of CDS, agree?"""
    if (inputs := subject.model.challenger(subject.data.request)) is None:
        return Finding(
            None, "The challenger needs another model's spread, and CDS of its credit with a `unit`."
        )
    changes = {"model": "pass_through", "inputs": inputs, "options": {}, "fixed": {}}
    try:
        rival = subject.refit("pass_through", changes, progress, None)
    except InputError as error:
        return Finding(None, f"`pass_through` refuses these inputs. {error}")
    model = model_of("pass_through")
    split = model.decompose(
        rival.data.run(subject.seed), rival.estimate, None, model.contract.decompose_options()
    )
    means = subject.beside(split.tables["totals"]).groupby(["series", "tenor"]).mean(numeric_only=True)
    if means.empty:
        return Finding(None, "`pass_through` splits none of the same spreads.")
    low, high = (means[f"credit_{end}_bp"].fillna(means["credit_bp"]) for end in ("low", "high"))
    gaps = np.maximum(low - means["credit_high_bp_other"], means["credit_low_bp_other"] - high).clip(lower=0)
    shares = (gaps / means["model_bp"].abs().clip(lower=1.0)).fillna(0.0)
    row = means.loc[shares.idxmax() if shares.any() else means.index[-1]]
    detail = (
        f"Mean credit in {' '.join(row.name)!r} is {row['credit_bp']:.1f} bp. `pass_through` gives "
        f"{row['credit_bp_other']:.1f} bp, from {row['credit_low_bp_other']:.1f} to "
        f"{row['credit_high_bp_other']:.1f}"
        f"{'' if rival.verdict.identified else ', and is itself not identified'}."
    )
    return Finding(bool(shares.max() <= MOST_GAP), detail, shares.max(), MOST_GAP)


def _refits(
    subject: Subject, changes: Mapping[str, Mapping[str, Any]], progress: Progress
) -> Iterator[Refit]:
    """Each named change's refit, started from the fit. One that the model refuses is left out."""
    for i, (name, change) in enumerate(changes.items()):
        try:
            part = between(progress, i / len(changes), (i + 1) / len(changes))
            yield subject.refit(name, change, part, subject.estimate)
        except InputError:
            continue


def _moved(subject: Subject, refit: Refit, risk: Risk) -> float:
    both = subject.beside(refit.totals)
    ours = both[f"{risk}_bp"]
    return float((both[f"{risk}_bp_other"] - ours).abs().mean() / max(ours.abs().mean(), 1e-9))


def _worst(departures: Mapping[str, float], cure: str) -> Finding:
    name, worst = max(departures.items(), key=lambda item: item[1])
    detail = (
        f"The refit {name} departs most, of {len(departures)}: it moves {worst:.0%} of the split beyond the "
        "fit's bands."
    )
    passed = worst <= MOST_DEPARTURE
    return Finding(passed, detail if passed else f"{detail} {cure}", worst, MOST_DEPARTURE)
