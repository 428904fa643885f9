"""The gateway, put together."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import cache

from fastapi import FastAPI
from fastapi_swagger import patch_fastapi

from spreadlens import __version__
from spreadlens.schemas.settings import Settings
from spreadlens.service import openapi, problems
from spreadlens.service.gateway import Gateway
from spreadlens.service.middleware import Gate
from spreadlens.service.polls import Polls
from spreadlens.service.routes import datasets, fits, health, jobs, models, pages, results, schedules
from spreadlens.service.subprocesses import Subprocesses
from spreadlens.service.watcher import Watcher
from spreadlens.store.database import Database

_SWAGGER = {"tryItOutEnabled": True, "defaultModelsExpandDepth": 0, "validatorUrl": None}


def create_app(database: Database, settings: Settings, wake: Callable[[str], None]) -> FastAPI:
    """`wake` is told the id of each job that is queued."""
    gateway = Gateway(database, settings, wake, Watcher(database), Subprocesses(settings))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        gateway.subprocesses.start()
        yield
        gateway.subprocesses.close()

    app = FastAPI(
        title="spreadlens",
        version=__version__,
        description=openapi.DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        swagger_ui_oauth2_redirect_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.gateway = gateway
    for routes in (jobs, results, datasets, models, fits, schedules, health, pages):
        app.include_router(routes.router)
    patch_fastapi(
        app, redirect_from_root_to_docs=False, title="spreadlens API", swagger_ui_parameters=_SWAGGER
    )
    problems.install(app)
    app.add_middleware(Polls, watcher=gateway.watcher)
    app.add_middleware(Gate, database=database, settings=settings)
    generate = app.openapi
    app.openapi = cache(lambda: openapi.complete(generate()))  # type: ignore[method-assign]
    return app
