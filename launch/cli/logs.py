"""Notes, progress and errors on standard error, as plain lines or as JSON lines."""

import json
import logging
import sys
from datetime import datetime, timezone

import click

from ...core.errors import printable

_PREFIXES = {logging.WARNING: "note: ", logging.ERROR: "error: "}


class _Lines(logging.Handler):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def emit(self, record: logging.LogRecord) -> None:
        text = self.format(record)  # with the traceback, if the record has an exception
        if self.as_json:
            moment = datetime.fromtimestamp(record.created, timezone.utc)
            time = moment.isoformat(timespec="milliseconds")
            entry = {"time": time, "level": record.levelname.lower(), "text": text}
            line = json.dumps(entry | getattr(record, "fields", {}))
        else:
            lines = text.split("\n")
            line = _PREFIXES.get(record.levelno, "") + "\n".join(map(printable, lines))
        # Looked up each time, because rich redirects it while a live display is on.
        print(line, file=sys.stderr, flush=True)


def configure(log_format: str) -> None:
    logger = logging.getLogger("h2swarm")
    logger.handlers = [_Lines(log_format == "json")]
    logger.setLevel(logging.INFO)
    logger.propagate = False


def is_live() -> bool:
    """Whether a person watches standard error, so that progress may redraw itself."""
    handlers = logging.getLogger("h2swarm").handlers
    return sys.stderr.isatty() and not any(getattr(h, "as_json", False) for h in handlers)


def format_option() -> click.Option:
    return click.Option(
        ["--log-format"],
        type=click.Choice(["text", "json"]),
        default="text",
        envvar="H2SWARM_LOG_FORMAT",
        is_eager=True,
        expose_value=False,
        callback=lambda _context, _option, value: configure(value),
        help="Write standard error as plain lines or as JSON lines.",
    )
