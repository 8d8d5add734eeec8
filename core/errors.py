"""The errors that h2swarm raises for its users, and the wording that they share."""

import difflib
import heapq
from collections.abc import Collection, Iterable
from itertools import islice


class H2SwarmError(Exception):
    """The base of h2swarm's errors. The message names the thing, the cause and the way out."""


class InputError(H2SwarmError, ValueError):
    """A network, file or option cannot be used. The command line exits with 2."""


class RunError(H2SwarmError, RuntimeError):
    """The work began and could not finish. The command line exits with 1."""


def listing(names: Collection[str], limit: int = 8) -> str:
    """Quote names for a message: `'a', 'b' and 3 more`."""
    shown = ", ".join(repr(name) for name in islice(names, limit))
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit:,} more"


def counted(number: int, noun: str) -> str:
    """A number with its noun: `1 edge`, `2,000 edges`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The sentence that follows "unknown name": the nearest known names, or the first few."""
    names = list(known)
    nearest = [other for other in names if other.casefold() == name.casefold()]
    # difflib would take a minute over a million names, so it sees those with most letter pairs.
    pairs = {name[i : i + 2] for i in range(len(name))}
    likely = heapq.nlargest(2_000, names, key=lambda other: sum(map(other.__contains__, pairs)))
    nearest = nearest or difflib.get_close_matches(name, likely, n=3, cutoff=0.5)
    if nearest:
        return f"Did you mean {' or '.join(map(repr, nearest))}?"
    return f"The choices are {listing(names)}." if names else "There are none."
