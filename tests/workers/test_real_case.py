"""The real EURIBOR-OIS spread over HTTP, in both ways to run."""

from tests.spreadlens.models.quadratic.real_case import FILES, REQUEST
from tests.support.data import real_file


def test_fit_decompose_and_stress(rig):
    api = rig.api
    for name, path in FILES.items():
        api.upload(name, real_file(path).read_bytes())
    fit = api.submit("fit", REQUEST)
    split, stress = (
        api.submit("decompose", {"fit": fit}),
        api.submit("stress", {"fit": fit, "date": "2011-11-11"}),
    )
    assert [api.finished(job)["status"] for job in (fit, split, stress)] == ["succeeded"] * 3

    diagnostics = api.result(fit)["diagnostics"]
    assert diagnostics["log_likelihood"] >= 645
    assert diagnostics["rmse_bp"] < 8
    assert (diagnostics["converged"], diagnostics["identified"]) == (True, False)
    shares = {row["tenor"]: row["liquidity_share"] for row in api.result(split)["summary"]["mean"]}
    assert 1 > shares["3M"] > shares["12M"] > 0.5
    assert all(row["change_bp"] > 0 for row in api.rows(stress, "impact"))
    assert "not_identified" in {warning["code"] for warning in api.result(split)["warnings"]}
