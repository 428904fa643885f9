"""Logs on standard error: one JSON object a line, or coloured text on a terminal."""

import logging
import sys
import threading
from collections.abc import MutableMapping
from typing import Any

import structlog

from spreadlens.runtime.faults import fault, redacted


def configure_logs(level: str) -> None:
    """Send our logs, and our libraries' warnings and uncaught errors, through one formatter."""
    render = structlog.dev.ConsoleRenderer() if sys.stderr.isatty() else structlog.processors.JSONRenderer()
    steps: list[Any] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper("iso"),
        _one_line,
    ]
    structlog.configure(
        processors=[*steps, render, lambda _, __, line: redacted(str(line))],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _StandardError(),
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(handlers=[_Forward()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    threading.excepthook = lambda hook: structlog.get_logger().error("thread died", exc_info=hook.exc_value)


def _one_line(_: Any, __: str, event: MutableMapping[str, Any]) -> MutableMapping[str, Any]:
    if isinstance(error := event.pop("exc_info", None), BaseException):
        event["fault"] = fault(error)
    return event


class _StandardError:
    """Looks the stream up each time, since a progress bar or a test may have replaced it."""

    def _write(self, line: str) -> None:
        sys.stderr.write(line + "\n")

    debug = info = warning = error = _write


class _Forward(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        message = record.getMessage().partition("Traceback")[0].strip()
        log = structlog.get_logger()
        write = log.error if record.levelno >= logging.ERROR else log.warning
        write(message, logger=record.name, exc_info=error)
