"""A job file: the datasets to upload and the requests to run, in TOML."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from spreadlens.client import Client, Dataset, RefusedError
from spreadlens.client.records import Kind
from spreadlens.errors import InputError

Request = dict[str, Any]
_PARTS = (
    "[risk], [fit] or both, and may have [datasets], cron and timezone. [decompose], [stress] and [validate] "
    "need [fit]"
)


class Upload(BaseModel):
    """A local file, and how to read it where that cannot be told."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    file: Path
    append: bool = False
    sheet: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def _path_alone(given: Any) -> Any:
    return {"file": given} if isinstance(given, str) else given


class JobFile(BaseModel):
    """The requests are the API's own, and the service checks them. Only a schedule uses `cron`."""

    model_config = ConfigDict(extra="forbid")

    datasets: dict[str, Annotated[Upload, BeforeValidator(_path_alone)]] = {}
    fit: Request | None = None
    decompose: Request | None = None
    stress: Request | None = None
    validation: Request | None = Field(None, alias="validate")
    risk: Request | None = None
    cron: str | None = None
    timezone: str = "UTC"

    @property
    def follow_ups(self) -> dict[Kind, Request]:
        """The requests that use the file's fit, by kind. It is split by default, unless there is a book."""
        given: dict[Kind, Request | None] = {
            "decompose": {} if self.risk is None and self.decompose is None else self.decompose,
            "stress": self.stress,
            "validate": self.validation,
        }
        return {kind: request for kind, request in given.items() if request is not None}


def read_job_file(path: Path) -> JobFile:
    """With each dataset's file found from the job file's own folder."""
    try:
        job = JobFile.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}.") from None
    except ValidationError as error:
        faults = "; ".join(f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors())
        raise InputError(f"{path}: {faults}. A job file has {_PARTS}.") from None
    if job.fit is None and job.follow_ups:
        raise InputError(f"{path}: fit: Field required. A job file has {_PARTS}.")
    for kind, request in job.follow_ups.items():
        if "fit" in request:
            raise InputError(f"{path}: [{kind}] uses the file's own [fit]. Leave `fit` out of it.")
    for upload in job.datasets.values():
        upload.file = path.parent / upload.file.expanduser()
    return job


def require_files(job: JobFile) -> None:
    """Refuse a missing file before anything is uploaded."""
    for name, upload in job.datasets.items():
        if not upload.file.is_file():
            raise InputError(
                f"Dataset {name!r}: there is no file {upload.file}. Paths start at the job file."
            )


def upload_all(client: Client, job: JobFile) -> dict[str, Dataset]:
    """Each dataset's new version, by name."""
    uploaded = {}
    for name, upload in job.datasets.items():
        try:
            uploaded[name] = client.upload(name, upload.file, **upload.model_dump(exclude={"file"}))
        except RefusedError as error:
            raise RefusedError(error.status, f"{upload.file}: {error.detail}", error.errors) from None
    return uploaded


def pinned(request: Any, uploaded: dict[str, Dataset]) -> Any:
    """Naming the versions just uploaded, whatever someone else uploads under those names meanwhile."""
    if isinstance(request, list):
        return [pinned(item, uploaded) for item in request]
    if not isinstance(request, dict):
        return request
    fields = {
        key: item if key in ("columns", "defaults") else pinned(item, uploaded)
        for key, item in request.items()
    }
    name = fields.get("dataset")
    return {**fields, "dataset": uploaded[name].ref} if isinstance(name, str) and name in uploaded else fields
