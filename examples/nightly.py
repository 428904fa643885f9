"""A night's work from Python, on simulated data: append the new quotes, refit, and see what changed."""

import pandas as pd

from spreadlens.client import Client, local_service
from spreadlens.examples import FOLDER

with local_service() as url, Client(url) as client:
    for name in ("credit_proxy", "liquidity_proxy"):
        client.upload(name, FOLDER / f"simulated-quadratic-{name}.csv")
    spreads = pd.read_csv(FOLDER / "simulated-quadratic-spreads.csv")
    inputs = {
        "spreads": {"dataset": "spreads", "unit": "bp"},
        "credit_proxy": {"dataset": "credit_proxy"},
        "liquidity_proxy": {"dataset": "liquidity_proxy"},
    }

    client.upload("spreads", spreads.iloc[:-1])
    client.fit("quadratic", inputs, name="interbank")

    client.upload("spreads", spreads.iloc[-1:], append=True)
    refit = client.fit("quadratic", inputs, name="interbank")

    revisions = client.table(refit, "revisions")
    news = revisions[revisions["date"] > revisions["before_date"]]
    print(news[["tenor", "risk", "change_bp", "data_bp", "parameters_bp"]].round(2).to_string(index=False))
    print("The refit is current:", client.named_fit("interbank").current == refit.id)
    client.report(refit, "refit.html")
