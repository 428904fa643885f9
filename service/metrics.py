"""The store's snapshot as Prometheus metrics."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from spreadlens.schemas.requests import Kind
from spreadlens.schemas.responses import JobError
from spreadlens.store.metrics import BUCKET_SECONDS, Snapshot

_FAILURES = get_args(JobError.model_fields["code"].annotation)


def exposition(snapshot: Snapshot) -> bytes:
    return generate_latest(_Metrics(snapshot))


@dataclass
class _Metrics(Collector):
    snapshot: Snapshot

    def collect(self) -> Iterator[Metric]:
        now = self.snapshot
        for status, name in (("queued", "queue_depth"), ("running", "running_jobs")):
            gauge = GaugeMetricFamily(f"spreadlens_{name}", f"Jobs that are {status}.", labels=["kind"])
            for kind in get_args(Kind):
                gauge.add_metric([kind], now.unfinished.get((status, kind), 0))
            yield gauge
        yield GaugeMetricFamily(
            "spreadlens_oldest_wait_seconds", "Age of the oldest queued job.", now.oldest_wait_seconds
        )
        yield GaugeMetricFamily(
            "spreadlens_live_workers", "Worker processes heard from lately.", now.live_workers
        )
        yield GaugeMetricFamily(
            "spreadlens_pending_webhooks", "Webhook calls still owed.", now.pending_webhooks
        )
        yield from self._outcomes()
        yield self._durations()

    def _outcomes(self) -> Iterator[Metric]:
        ended: Counter[tuple[str, str, str]] = Counter()
        failed = dict.fromkeys(_FAILURES, 0)
        for row in self.snapshot.tallies:
            ended[row.kind, row.model, "failed" if row.outcome in failed else row.outcome] += row.jobs
            if row.outcome in failed:
                failed[row.outcome] += row.jobs
        jobs = CounterMetricFamily(
            "spreadlens_jobs", "Jobs that have ended.", labels=["kind", "model", "status"]
        )
        for labels, count in ended.items():
            jobs.add_metric(labels, count)
        failures = CounterMetricFamily("spreadlens_job_failures", "Jobs that have failed.", labels=["code"])
        for code, count in failed.items():
            failures.add_metric([code], count)
        yield from (jobs, failures)

    def _durations(self) -> Metric:
        bounds = [*map(str, BUCKET_SECONDS), "+Inf"]
        counts: defaultdict[tuple[str, str], list[int]] = defaultdict(lambda: [0] * len(bounds))
        seconds: defaultdict[tuple[str, str], float] = defaultdict(float)
        for row in self.snapshot.tallies:
            if row.outcome == "succeeded":
                counts[row.kind, row.model][row.bucket] += row.jobs
                seconds[row.kind, row.model] += row.seconds
        help_ = "Running time of succeeded jobs."
        histogram = HistogramMetricFamily("spreadlens_job_duration_seconds", help_, labels=["kind", "model"])
        for labels, each in counts.items():
            histogram.add_metric(labels, list(zip(bounds, accumulate(each), strict=True)), seconds[labels])
        return histogram
