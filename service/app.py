"""The gateway, put together."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from functools import cache, partial

from fastapi import Depends, FastAPI

from spreadlens import __version__
from spreadlens.runtime.child import ProcessPool
from spreadlens.schemas.settings import MEGABYTE, Settings
from spreadlens.service import openapi, problems
from spreadlens.service.gateway import Gateway
from spreadlens.service.middleware import Gate
from spreadlens.service.pages import routes as pages
from spreadlens.service.pages.errors import for_caller
from spreadlens.service.polls import Polls
from spreadlens.service.queries import check_query
from spreadlens.service.routes import (
    audit,
    batches,
    datasets,
    docs,
    fits,
    health,
    jobs,
    models,
    results,
    schedules,
)
from spreadlens.service.subprocesses import Subprocesses
from spreadlens.service.transfers import Transfers
from spreadlens.service.watcher import Watcher
from spreadlens.store.database import Database


def create_app(database: Database, settings: Settings, wake: Callable[[str], None]) -> FastAPI:
    """`wake` is told the id of each job that is queued."""
    children = ProcessPool("spreadlens.store.uploads", most_bytes=300 * MEGABYTE)
    queue = partial(Subprocesses, children, settings.job_memory_mb)
    gateway = Gateway(database, settings, wake, Watcher(database), queue(), queue(), queue(), queue())

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(32))  # whatever the cores
        children.warm()
        yield
        children.close()

    app = FastAPI(
        title="spreadlens",
        version=__version__,
        description=openapi.DESCRIPTION,
        lifespan=lifespan,
        dependencies=[Depends(audit.acting_as_caller), Depends(check_query)],
        openapi_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.gateway = gateway
    for routes in (jobs, results, datasets, models, fits, schedules, batches, audit, health, pages, docs):
        app.include_router(routes.router)
    problems.install(app, for_caller)
    app.add_middleware(Transfers, stall_seconds=settings.max_stall_seconds)
    app.add_middleware(Polls, watcher=gateway.watcher)
    app.add_middleware(Gate, database=database, settings=settings)
    generate = app.openapi
    app.openapi = cache(lambda: openapi.complete(generate()))  # type: ignore[method-assign]
    return app
