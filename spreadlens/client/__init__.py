"""The service from Python: DataFrames in and out, safe retries, and a progress bar."""

from spreadlens.client.api import Client
from spreadlens.client.errors import (
    AccessError,
    BusyError,
    ClientError,
    ConflictError,
    JobFailedError,
    NotFoundError,
    RefusedError,
    ServiceError,
    UnreachableError,
    UntrustedFitWarning,
    WaitTimeoutError,
)
from spreadlens.client.local import local_service
from spreadlens.client.records import AuditEntry, Batch, Dataset, Job, NamedFit, Result, Schedule, ScheduleRun

__all__ = [
    "AccessError",
    "AuditEntry",
    "Batch",
    "BusyError",
    "Client",
    "ClientError",
    "ConflictError",
    "Dataset",
    "Job",
    "JobFailedError",
    "NamedFit",
    "NotFoundError",
    "RefusedError",
    "Result",
    "Schedule",
    "ScheduleRun",
    "ServiceError",
    "UnreachableError",
    "UntrustedFitWarning",
    "WaitTimeoutError",
    "local_service",
]
