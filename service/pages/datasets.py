"""The pages of datasets: the list, the upload, and what was read."""

import re
from collections.abc import Mapping
from pathlib import PurePath

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from starlette.datastructures import UploadFile

from spreadlens.errors import InputError
from spreadlens.intake.reading import ReadOptions
from spreadlens.report.blocks import Block, Cell, Field, Form, Section, Site, Text
from spreadlens.report.grids import text_table
from spreadlens.report.words import MISSING, moment
from spreadlens.runtime.limits import Runner
from spreadlens.schemas.base import NAME_PATTERN
from spreadlens.service.bodies import limited
from spreadlens.service.gateway import Cursor, GatewayDep
from spreadlens.service.pages.jobs import Filter
from spreadlens.service.pages.layout import PAGE_SIZE, SiteDep, go_to, paging, refusal, show
from spreadlens.service.replies import page_reply
from spreadlens.service.routes.datasets import Ref, store_upload
from spreadlens.service.transfers import contents
from spreadlens.store import datasets
from spreadlens.store.idempotency import Idempotency

router = APIRouter()

_HINTS = {
    "sheet": ("Sheet", "Of a workbook."),
    "date_format": ("Date format", "Such as `DD/MM/YYYY`."),
    "decimal": ("Decimal mark", "`.` or `,`"),
    "encoding": ("Encoding", "Such as `cp1252`."),
}


@router.get("/datasets")
def datasets_page(
    gateway: GatewayDep, request: Request, site: SiteDep, name: Filter = "", cursor: Cursor = None
) -> HTMLResponse:
    found = datasets.browse(gateway.database, name or None, PAGE_SIZE, cursor)
    rows: list[list[str | Cell]] = [
        [
            site.link(each.ref, f"/datasets/{each.ref}"),
            f"{each.rows:,}",
            f"{len(each.columns):,}",
            f"{each.start} to {each.end}" if each.start else MISSING,
            moment(each.created_at),
        ]
        for each in found.rows
    ]
    blocks: list[Block] = [
        Form(f"{site.prefix}/datasets", "Filter", {"": [Field("name", "Only this name", value=name)]}, "get"),
        text_table(["Dataset", "Rows", "Columns", "Dates", "Uploaded"], rows) if rows else Text("None."),
        paging(site, request, found.next_cursor),
    ]
    return show(site, "Datasets", [_upload(site, {}), Section("Every version, newest first", blocks)])


@router.post("/datasets")
async def upload(gateway: GatewayDep, request: Request, site: SiteDep) -> Response:
    given: dict[str, str] = {}
    try:
        async with limited(request, gateway.settings.max_upload_mb).form(max_files=1) as form:
            given = {name: value.strip() for name, value in form.items() if isinstance(value, str)}
            if not isinstance(file := form.get("file"), UploadFile) or not file.filename:
                raise InputError("Choose a file.")
            name = given.get("dataset") or re.sub(
                r"[^A-Za-z0-9_.-]+", "_", PurePath(file.filename).stem
            ).strip("_.-")
            if not re.fullmatch(NAME_PATTERN, name):
                raise InputError("Give it a name of up to 100 letters, digits, '.', '_' or '-'.")
            options = ReadOptions(**{hint: given[hint][:200] for hint in _HINTS if given.get(hint)})
            stored = await store_upload(
                gateway, name, contents(file.file), options, "append" in given, Idempotency()
            )
    except InputError as error:
        return show(site, "Datasets", [_upload(site, given)], banner=refusal(str(error)), status=422)
    return go_to(f"/datasets/{stored.ref}")


@router.get("/datasets/{ref}")
async def dataset_page(gateway: GatewayDep, site: SiteDep, ref: Ref) -> HTMLResponse:
    def draw(run: Runner) -> HTMLResponse:
        dataset = datasets.get(gateway.database, ref)
        archive = datasets.archive(gateway.database, dataset)
        return page_reply(
            run("spreadlens.service.reports:dataset", dataset.model_dump(mode="json"), archive, site)
        )

    return await gateway.downloads.in_turn(draw)


def _upload(site: Site, given: Mapping[str, str]) -> Section:
    main = [
        Field(
            "file",
            "File",
            "file",
            hint="CSV, a workbook, Parquet or JSON, as its provider wrote it.",
            required=True,
        ),
        Field(
            "dataset",
            "Name",
            value=given.get("dataset", ""),
            hint="By default the file's. A name in use gets a new version.",
        ),
        Field("append", "Add its rows to the last version", "checkbox", given.get("append", "")),
    ]
    hints = [
        Field(name, label, value=given.get(name, ""), hint=hint) for name, (label, hint) in _HINTS.items()
    ]
    return Section(
        "Upload a file",
        [Form(f"{site.prefix}/datasets", "Upload", {"": main, "How to read it (optional)": hints})],
    )
