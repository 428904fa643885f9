import subprocess
import sys

import pytest

from spreadlens.analysis.compare import compare
from spreadlens.report.comparison import comparison_page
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
    assert "Do not rely on quadratic (decompose b)" in text
    assert "do not split the same spread: their market quotes are 40.0 bp apart" in text


def test_the_gateways_pages_do_not_load_matplotlib():
    code = "import sys, spreadlens.service.pages.routes; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
