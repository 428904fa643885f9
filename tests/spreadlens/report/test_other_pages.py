import subprocess
import sys

import pytest

from spreadlens.analysis.compare import compare
from spreadlens.report.comparison import comparison_page
from spreadlens.report.start import start_page
from tests.spreadlens.report.results import HOSTILE, job, split
from tests.spreadlens.report.test_job import words


def comparison(moved=0.0, quoted=0.0, **second):
    """Against a twin that calls `moved` bp more of the spread credit."""
    first = split(tenors=("3M",), series=(HOSTILE,))["totals"]
    other = first.assign(
        credit_bp=first["credit_bp"] + moved,
        liquidity_bp=first["liquidity_bp"] - moved,
        observed_bp=first["observed_bp"] + quoted,
    )
    jobs = [job(id="a"), job(id="b", **second)]
    rows = compare({"a": first, "b": other}, {one["id"]: one["model"] for one in jobs})
    document = comparison_page(rows, jobs)
    assert "<script" not in document
    return words(document)


@pytest.mark.parametrize(("moved", "finding"), [(0.5, "agree: they are close on 100%"), (25, "disagree")])
def test_a_comparison_leads_with_how_far_the_splits_agree(moved, finding):
    text = comparison(moved, model="afns")
    assert "quadratic and afns" in text
    assert f"The splits {finding}" in text
    assert f"Credit The jobs are {moved:.1f} bp apart" in text
    assert "Bear in mind" not in text


def test_a_comparison_names_an_untrusted_job_and_a_different_spread():
    text = comparison(quoted=40, identified=False)
    assert "Do not rely on quadratic (2)" in text
    assert "do not split the same spread: their market quotes are 40.0 bp apart" in text


JOBS = [
    job("fit", id="poor", name="euribor", identified=False),
    job("fit", id="good", name="euribor"),
    job(id="busy", status="running", progress={"fraction": 0.4, "stage": "drawing"}),
    job(id="lost", status="failed", error={"code": "bad_input", "message": HOSTILE}),
]
FITS = [{"name": "euribor", "current": "good", "history": ["poor", "good"], "jobs": JOBS[:2]}]
SCHEDULES = [
    {
        "name": "nightly",
        "cron": "30 2 * * 1-5",
        "timezone": "Europe/Paris",
        "fit": {"model": "quadratic"},
        "next_fire_at": "2020-01-02T02:30:00+01:00",
        "last_run": {"fired_at": "2020-01-01T01:30:00Z", "jobs": {"fit": "poor"}, "error": None},
    }
]


def test_the_start_page_shows_verdicts_and_links_only_to_reports_that_exist():
    document = start_page(JOBS, FITS, SCHEDULES, locked=False)
    text = words(document)
    assert "euribor quadratic good converged, identified 2020-01-01 02:30 UTC not identified" in text
    assert "(Europe/Paris) 2020-01-02 01:30 UTC 2020-01-01 01:30 UTC not identified" in text
    assert "running, 40%" in text
    assert HOSTILE in text
    assert [name for name in ("good", "busy", "lost") if f"v1/jobs/{name}/report" in document] == ["good"]


def test_a_name_with_no_trusted_fit_has_no_current_one():
    fits = [{"name": "euribor", "current": None, "history": ["poor"], "jobs": JOBS[:1]}]
    assert "euribor quadratic none" in words(start_page([], fits, [], locked=False))


def test_a_locked_start_page_shows_no_data():
    document = start_page(JOBS, FITS, SCHEDULES, locked=True)
    assert 'href="login"' in document
    assert not any(name in document for name in ("euribor", "nightly", "quadratic"))


def test_the_start_page_does_not_load_matplotlib():
    code = "import sys, spreadlens.report.start; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
