"""The gateway, put together."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import cache

from fastapi import FastAPI
from fastapi_swagger import patch_fastapi

from schemas.settings import Settings
from service import openapi, problems
from service.errands import Errands
from service.gateway import Gateway
from service.middleware import Gate
from service.polls import Polls
from service.routes import datasets, fits, health, jobs, models, pages, results, schedules
from service.watcher import Watcher
from spreadlens import __version__
from store.database import Database

_SWAGGER = {"tryItOutEnabled": True, "defaultModelsExpandDepth": 0, "validatorUrl": None}


def create_app(database: Database, settings: Settings, wake: Callable[[str], None]) -> FastAPI:
    """`wake` is told the id of each job that is queued."""
    gateway = Gateway(database, settings, wake, Watcher(database), Errands(settings))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        gateway.errands.start()
        yield
        gateway.errands.close()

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
