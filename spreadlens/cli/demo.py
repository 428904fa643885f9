"""`spreadlens demo`: one model's whole cycle on simulated data."""

from pathlib import Path
from typing import Annotated

import typer

from spreadlens.cli.printing import plain, say
from spreadlens.cli.remote import AsJson, Key, OptionalUrl, connected_or_local


def demo(
    model: Annotated[
        str,
        typer.Argument(help="quadratic, pass_through, cds_panel, afns, cds_premium, sovereign or hawkes."),
    ] = "quadratic",
    out: Annotated[Path, typer.Option("--out", "-o", help="Reports go in OUT/MODEL.")] = Path(
        "spreadlens-demo"
    ),
    validate: Annotated[bool, typer.Option("--validate", help="Also test the fit by refitting it.")] = False,
    as_json: AsJson = False,
    url: OptionalUrl = None,
    key: Key = None,
) -> None:
    """Run a fit, a split and a stress on simulated data through the HTTP API, and save their reports."""
    from spreadlens.cli.cycle import run_cycle
    from spreadlens.cli.jobfile import JobFile, Upload
    from spreadlens.examples import FOLDER
    from spreadlens.schemas.registry import NAMES, contract

    if model not in NAMES:
        raise typer.BadParameter(f"choose one of {', '.join(NAMES)}", param_hint="MODEL")
    terms = contract(model)
    requests = {
        kind: {field: value for field, value in request.items() if field != "fit"}
        for kind, request in terms.examples.items()
    }
    files = {path.stem: Upload(file=path) for path in sorted(FOLDER.glob(f"simulated-{model}-*.csv"))}
    if not as_json:
        say(plain(terms.title, "bold"))
        say("The data are simulated. A model's first run also compiles it.\n")
    with connected_or_local(url, key, as_json) as client:
        plan = JobFile.model_validate({"datasets": files, **requests, "validate": {} if validate else None})
        run_cycle(client, plan, out / model, as_json=as_json, tables=False)
    if not as_json:
        say("\nOpen decompose.html first. For your own files, see `spreadlens run --help`.")
