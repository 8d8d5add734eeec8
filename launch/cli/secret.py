"""`h2swarm secret`."""

import logging
import os
from pathlib import Path

import click

from ...core.errors import InputError
from ...runtime.transport.security import new_secret

log = logging.getLogger(__name__)


@click.command()
@click.option(
    "--out",
    type=click.Path(readable=False, path_type=Path),
    metavar="FILE",
    help="Write it to a new file that only you can read, not to standard output.",
)
@click.option("--keep", is_flag=True, help="If FILE holds a secret already, leave it and succeed.")
def secret(out: Path | None, keep: bool) -> None:
    """Make a shared secret. Whoever holds it can join, read and change a run.

    \b
    Examples:
      h2swarm secret --out swarm.secret
      export H2SWARM_SECRET=$(h2swarm secret)
    """
    if out is None:
        click.echo(new_secret())
        return
    try:
        if keep and out.is_file() and not out.stat().st_size:  # left by a crash at this very step
            out.unlink()
        with open(out, "x", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(new_secret() + "\n")
    except FileExistsError:
        if not (keep and out.is_file()):
            raise InputError(f"{out} exists, and may be in use. Remove it first.") from None
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}.") from None
    else:
        advice = "" if keep else " Copy it to every host, and pass it as --secret-file."
        log.info("Wrote %s.%s", out, advice)  # --keep is for scripts, which see to that
