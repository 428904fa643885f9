"""`spreadlens audit`: who changed what."""

from datetime import datetime
from typing import Annotated

import typer

from spreadlens.cli.printing import print_json, print_table
from spreadlens.cli.remote import AsJson, Key, Limit, Url, connected


def audit(
    actor: Annotated[str | None, typer.Option(help="A key's name, or such as schedule:nightly.")] = None,
    action: Annotated[str | None, typer.Option(help="Such as dataset.delete or fit.roll_back.")] = None,
    target: Annotated[str | None, typer.Option(help="A job's id, or any other thing's name.")] = None,
    since: Annotated[datetime | None, typer.Option(help="From this local time on.")] = None,
    until: Annotated[datetime | None, typer.Option(help="Before this local time.")] = None,
    limit: Limit = 50,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """List who uploaded, submitted, promoted, rolled back or deleted what, newest first."""
    since, until = (moment and moment.astimezone() for moment in (since, until))
    with connected(url, key, as_json) as client:
        entries = client.audit(
            actor=actor, action=action, target=target, since=since, until=until, limit=limit
        )
    if as_json:
        print_json(entries)
        return
    rows = ([each.at, each.actor, each.action, each.target, _brief(each.detail)] for each in entries)
    print_table(["When", "Who", "Action", "Target", "Detail"], rows)


def _brief(detail: dict[str, object]) -> str:
    shown = {name: value for name, value in detail.items() if value is not None and name != "sha256"}
    return ", ".join(f"{name} {value}" for name, value in shown.items())
