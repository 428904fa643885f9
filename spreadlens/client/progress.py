"""A job's progress bar, in a terminal or a notebook."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from spreadlens.client.records import Job


def someone_is_watching() -> bool:
    console = Console(stderr=True)
    return console.is_terminal or console.is_jupyter


@contextmanager
def progress_bar(shown: bool) -> Iterator[Callable[[Job], None]]:
    """Gives a function to call with each new state of the job. The bar goes to standard error."""
    if not shown:
        yield lambda job: None
        return
    columns = (
        TextColumn("{task.description:<9}"),
        BarColumn(bar_width=28),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[stage]}", style="dim", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task("", total=1, stage="")

        def show(job: Job) -> None:
            done = 1 if job.status == "succeeded" else job.progress.fraction
            stage = job.progress.stage if job.status == "running" else job.status
            bar.update(task, description=job.kind, completed=done, stage=stage)

        yield show
