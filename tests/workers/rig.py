"""Real processes, and the means to catch a job in mid-run."""

import base64
import signal
from contextlib import suppress

import psutil
from sqlalchemy import select

from spreadlens.store import tables
from tests.support.deployment import Deployment
from tests.support.requests import QUICK_FIT
from tests.support.servers import eventually, machine_redis, scratch_database

LEASE_SECONDS = 3
SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()


class Rig(Deployment):
    """A deployment whose jobs can be held at `running` for as long as a test needs."""

    def __init__(self, folder, **settings):
        super().__init__(folder, **{"lease_seconds": LEASE_SECONDS, "threads": 1, **settings})

    def hold(self, request=QUICK_FIT):
        """Submit a job and freeze its compute child, so that it cannot finish. Returns both."""
        children = eventually(self.children)
        signal_all(children, signal.SIGSTOP)
        job = self.api.submit("fit", request)
        self.until(job, status="running")
        return job, children

    def until(self, job, **state):
        return eventually(lambda: state.items() <= (now := self.api.job(job)).items() and now)

    def assert_succeeds_once(self, job, attempts):
        done = self.api.finished(job)
        assert (done["status"], done["attempts"]) == ("succeeded", attempts), self.log()
        with self.database() as database, database.read() as connection:
            stored = connection.scalars(select(tables.results.c.attempt).filter_by(job_id=job)).all()
        assert stored == [attempts]
        assert self.api.rows(job, "parameters")


def signal_all(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def rig_for(mode, folder, stack, **settings):
    if mode == "celery":
        settings |= {"database_url": stack.enter_context(scratch_database()), "broker_url": machine_redis()}
    hooks = {"SPREADLENS_WEBHOOK_HOSTS": "127.0.0.1", "SPREADLENS_WEBHOOK_SECRET": SECRET}
    return stack.enter_context(Rig(folder, gateway_env=hooks, **settings))
