import json
import logging

import pytest

from h2swarm.launch.cli import logs


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_an_error_that_nobody_foresaw_comes_with_its_exception(log_format, capsys, monkeypatch):
    logger = logging.getLogger("h2swarm")
    for name in ("handlers", "level", "propagate"):  # put back after the test
        monkeypatch.setattr(logger, name, getattr(logger, name))
    logs.configure(log_format)
    logger.error("Error handling request", exc_info=ValueError("Buffer dtype mismatch"))
    printed = capsys.readouterr().err
    text = json.loads(printed)["text"] if log_format == "json" else printed
    assert "Error handling request\nValueError: Buffer dtype mismatch" in text
