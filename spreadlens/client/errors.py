"""What can go wrong between a client and the service."""

from collections.abc import Mapping

import httpx

from spreadlens.client.records import Job


class ClientError(Exception):
    """The base of every error that the client raises."""


class UnreachableError(ClientError):
    """No spreadlens service answered, even after the retries."""


class ServiceError(ClientError):
    """The service answered with an error. `errors` maps each request field at fault to its message."""

    def __init__(self, status: int, detail: str, errors: Mapping[str, str] | None = None) -> None:
        super().__init__(status, detail, errors)
        self.status, self.detail, self.errors = status, detail, dict(errors or {})

    def __str__(self) -> str:
        lines = [self.detail]
        for field, message in self.errors.items():
            if message not in self.detail:
                lines.append(f"  {field}: {message}")
            elif field not in self.detail:
                lines.append(f"  at {field}")
        return "\n".join(lines)


class RefusedError(ServiceError):
    """The request or its data cannot be used."""


class AccessError(ServiceError):
    """The key is missing, wrong, or may only read."""


class NotFoundError(ServiceError):
    """There is no such dataset, job, table, fit or schedule."""


class ConflictError(ServiceError):
    """Not in this state: a result of an unfinished job, or a deletion of something in use."""


class BusyError(ServiceError):
    """The service was still overloaded or down after the retries."""


class JobFailedError(ClientError):
    """A job that was waited for failed or was cancelled."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        outcome = f"failed: {self.job.error.message}" if self.job.error else f"was {self.job.status}."
        return f"The {self.job.kind} {self.job.id} {outcome}"


class WaitTimeoutError(ClientError):
    """A job outlasted the wait. It goes on running."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        return f"The {self.job.kind} {self.job.id} is still {self.job.status}. Wait again, or cancel it."


class UntrustedFitWarning(UserWarning):
    """A result rests on a fit that is not converged or not identified."""


_BY_STATUS: dict[int, type[ServiceError]] = {
    **dict.fromkeys((400, 413, 415, 422), RefusedError),
    **dict.fromkeys((401, 403), AccessError),
    404: NotFoundError,
    409: ConflictError,
    **dict.fromkeys((429, 502, 503, 504), BusyError),
}


def error_of(response: httpx.Response) -> ServiceError:
    """The error that an answer describes. A proxy's answer has no problem+json, and gets a plain message."""
    try:
        problem = response.json()
        detail = str(problem["detail"])
        errors = {error["field"]: error["message"] for error in problem.get("errors", [])}
    except (ValueError, KeyError, TypeError):
        answer = f"{response.status_code} {response.reason_phrase}"
        detail, errors = f"{response.url.host} answered {answer} to {response.url.path}. Check the URL.", {}
    return _BY_STATUS.get(response.status_code, ServiceError)(response.status_code, detail, errors)
