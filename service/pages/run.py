"""The page that starts jobs: an example, a book's risk, or any request."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any, get_args

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse
from pydantic import TypeAdapter, ValidationError
from starlette.concurrency import run_in_threadpool

from spreadlens.errors import InputError
from spreadlens.jobs.kinds import KINDS
from spreadlens.report.blocks import Field, Form, Section, Site, Text
from spreadlens.runtime.limits import Runner
from spreadlens.schemas.errors import detail_of, field_error, with_field
from spreadlens.schemas.fits import AnyFit
from spreadlens.schemas.registry import NAMES, contract
from spreadlens.schemas.requests import Kind
from spreadlens.schemas.risk import EXAMPLE_FIT, example_request
from spreadlens.service.bodies import check_json
from spreadlens.service.gateway import Gateway, GatewayDep
from spreadlens.service.pages.layout import FormDep, SiteDep, go_to, refusal, show
from spreadlens.service.pages.risk_form import risk_fields, risk_request
from spreadlens.store import admission, datasets
from spreadlens.store.idempotency import Idempotency

router = APIRouter()

Submit = Callable[[Kind, Any], str]
"""Queues a request of that kind, and gives its job's id."""

_MOST_DATASETS = 1000


@router.get("/run")
def run_page(gateway: GatewayDep, site: SiteDep) -> HTMLResponse:
    return show(site, "Run a job", list(_forms(gateway, site, {})))


@router.post("/run/example")
async def run_example(gateway: GatewayDep, site: SiteDep, form: FormDep) -> Response:
    """Shows the job that a reader should see first: the split, or the book's risk."""

    def start(submit: Submit) -> str:
        if form.get("example") not in NAMES:
            return submit("risk", example_request(submit("fit", EXAMPLE_FIT)))
        examples = contract(form["example"]).examples
        fit = {"fit": submit("fit", examples["fit"])}
        split = submit("decompose", {**examples["decompose"], **fit})
        submit("stress", {**examples["stress"], **fit})
        return split

    return await _started(gateway, site, form, start)


@router.post("/run/risk")
async def run_risk(gateway: GatewayDep, site: SiteDep, form: FormDep) -> Response:
    return await _started(gateway, site, form, lambda submit: submit("risk", risk_request(form)))


@router.post("/run/request")
async def run_request(gateway: GatewayDep, site: SiteDep, form: FormDep) -> Response:
    def start(submit: Submit) -> str:
        check_json(form.get("request", "").encode(), gateway.settings.max_json_depth)
        kind: Kind = next((each for each in KINDS if each == form.get("kind")), "fit")
        return submit(kind, json.loads(form["request"]))

    return await _started(gateway, site, form, start)


async def _started(
    gateway: Gateway, site: Site, form: Mapping[str, str], start: Callable[[Submit], str]
) -> Response:
    """The page of the job that `start` gives, or else the forms again, as they were filled in, and why."""

    def work(run: Runner) -> str:
        def submit(kind: Kind, document: Any) -> str:
            request = TypeAdapter(AnyFit if kind == "fit" else KINDS[kind].request).validate_python(document)
            job = admission.submit(gateway.database, gateway.settings, request, Idempotency(), run)
            queued.append(job.id)
            return job.id

        return start(submit)

    queued: list[str] = []
    try:
        return go_to(f"/jobs/{await gateway.checks.in_turn(work)}")
    except ValidationError as error:
        why = detail_of([field_error({**each, "loc": ("body", *each["loc"])}) for each in error.errors()])
    except InputError as error:
        why = with_field(error)
    finally:
        for job_id in queued:
            gateway.wake(job_id)
    forms = await run_in_threadpool(lambda: list(_forms(gateway, site, form)))
    return show(site, "Run a job", forms, banner=refusal(why), status=422)


def _forms(gateway: Gateway, site: Site, given: Mapping[str, str]) -> Iterator[Section]:
    examples = [("risk", "A book's risk"), *((name, f"{name}: {contract(name).title}") for name in NAMES)]
    yield Section(
        "An example",
        [
            Text("On simulated data. A model's example runs its fit, its split and a stress."),
            Form(
                f"{site.prefix}/run/example",
                "Run the example",
                {"": [Field("example", "Example", "select", "", examples)]},
            ),
        ],
    )
    names = sorted({each.name for each in datasets.browse(gateway.database, None, _MOST_DATASETS, None).rows})
    yield Section(
        "Your book's risk",
        [
            Text("First upload the book, and the history of its curves, under Datasets."),
            Form(f"{site.prefix}/run/risk", "Run the risk job", risk_fields(names, given)),
        ],
    )
    fields = [
        Field(
            "kind", "Kind of job", "select", given.get("kind", ""), [(kind, kind) for kind in get_args(Kind)]
        ),
        Field(
            "request",
            "Request",
            "textarea",
            given.get("request", ""),
            hint="JSON, as the API takes it.",
            required=True,
        ),
    ]
    yield Section("Any request", [Form(f"{site.prefix}/run/request", "Submit", {"": fields})])
