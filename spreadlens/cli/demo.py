"""`spreadlens demo`: one model's whole cycle, or a book's risk, on simulated data."""

from pathlib import Path
from typing import Annotated

import typer

from spreadlens.cli.printing import plain, say
from spreadlens.cli.remote import AsJson, Key, OptionalUrl, connected_or_local


def demo(
    model: Annotated[
        str,
        typer.Argument(
            help="quadratic, pass_through, cds_panel, afns, cds_premium, sovereign or hawkes; or risk, for a "
            "whole book."
        ),
    ] = "quadratic",
    out: Annotated[Path, typer.Option("--out", "-o", help="Reports go in OUT/MODEL.")] = Path(
        "spreadlens-demo"
    ),
    validate: Annotated[bool, typer.Option("--validate", help="Also test the fit by refitting it.")] = False,
    as_json: AsJson = False,
    url: OptionalUrl = None,
    key: Key = None,
) -> None:
    """Run a model's jobs, or a book's risk, on simulated data through the HTTP API, and save the reports."""
    from spreadlens.cli.cycle import run_cycle
    from spreadlens.cli.jobfile import JobFile, Upload
    from spreadlens.examples import FOLDER
    from spreadlens.schemas.registry import NAMES, contract
    from spreadlens.schemas.risk import EXAMPLE_FIT, example_request

    if model not in (*NAMES, "risk"):
        raise typer.BadParameter(f"choose one of {', '.join(NAMES)}, risk", param_hint="MODEL")
    if model == "risk":
        title, first = "A book's risk, split into rates, credit and liquidity", "risk.html"
        requests = {"fit": EXAMPLE_FIT, "risk": example_request(EXAMPLE_FIT["name"])}
    else:
        title, first = contract(model).title, "decompose.html"
        requests = {
            kind: {field: value for field, value in request.items() if field != "fit"}
            for kind, request in contract(model).examples.items()
        }
    files = {path.stem: Upload(file=path) for path in sorted(FOLDER.glob(f"simulated-{model}-*.csv"))}
    if not as_json:
        say(plain(title, "bold"))
        say("The data are simulated. A model's first run also compiles it.\n")
    with connected_or_local(url, key, as_json) as client:
        plan = JobFile.model_validate({"datasets": files, **requests, "validate": {} if validate else None})
        run_cycle(client, plan, out / model, as_json=as_json, tables=False)
    if not as_json:
        say(f"\nOpen {first} first. For your own files, see `spreadlens run --help`.")
