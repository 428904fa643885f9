"""Celery on Redis: how a gateway wakes workers on other hosts. A lost message costs about a second."""

import queue
import threading
from contextlib import suppress
from urllib.parse import parse_qsl, urlencode, urlsplit

import structlog
from celery import Celery

from spreadlens.workers.pool import Pool

QUEUE = "spreadlens"
RUN_JOB = "spreadlens.run_job"

log = structlog.get_logger()


def celery_app(broker_url: str) -> Celery:
    app = Celery("spreadlens", broker=_verified(broker_url), set_as_current=False)
    app.conf.update(
        task_default_queue=QUEUE,
        task_acks_late=False,  # leases recover jobs; late acknowledgement would run long ones twice
        task_ignore_result=True,
        task_publish_retry=False,
        accept_content=["json"],
        worker_enable_remote_control=False,
        worker_prefetch_multiplier=1,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            "socket_timeout": 5,
            "socket_connect_timeout": 2,
            "health_check_interval": 10,
        },
    )
    return app


def _verified(broker_url: str) -> str:
    """Celery trusts any certificate unless told otherwise. This checks it, unless the URL itself opts out."""
    url = urlsplit(broker_url)
    if url.scheme != "rediss":
        return broker_url
    options = {"ssl_cert_reqs": "required"} | dict(parse_qsl(url.query))
    options.setdefault("ssl_check_hostname", str(not options["ssl_cert_reqs"].lower().endswith("none")))
    return url._replace(query=urlencode(options)).geturl()


class Publisher:
    """Publishes job ids off the request path, since a frozen Redis blocks a publish for many seconds."""

    def __init__(self, broker_url: str) -> None:
        self._app = celery_app(broker_url)
        self._ids: queue.Queue[str] = queue.Queue(1000)
        threading.Thread(target=self._publish, daemon=True).start()

    def wake(self, job_id: str) -> None:
        with suppress(queue.Full):
            self._ids.put_nowait(job_id)

    def _publish(self) -> None:
        while True:
            job_id = self._ids.get()
            try:
                self._app.send_task(RUN_JOB, [job_id], ignore_result=True)
            except Exception as error:
                log.warning(
                    "not published; workers will find it in the database", job_id=job_id, exc_info=error
                )


def consume(broker_url: str, pool: Pool) -> None:
    """Run a Celery worker that feeds `pool`, until the pool stops.

    The task claims the job and supervises a child process, so threads are all that Celery needs. It has one
    more than the pool has places, so that a message is never held back by a worker with no room for it.
    """
    app = celery_app(broker_url)

    @app.task(name=RUN_JOB, shared=False)
    def run_job(job_id: str) -> None:
        pool.work(job_id)

    quiet = {"without_gossip": True, "without_mingle": True, "without_heartbeat": True}
    while not pool.stopping.is_set():
        # The controller alone: Celery's own command would take over signals and logs, and import from ".".
        app.WorkController(pool_cls="threads", concurrency=pool.places + 1, **quiet).start()
        pool.stopping.wait(2)
