"""Every page's route."""

from fastapi import APIRouter

from spreadlens.service.pages import datasets, fits, jobs, run, schedules, session, start

router = APIRouter(include_in_schema=False)
for pages in (start, session, jobs, datasets, fits, schedules, run):
    router.include_router(pages.router)
