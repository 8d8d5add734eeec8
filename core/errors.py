"""The errors that h2swarm raises for its users, and the wording that they share.

A message is written once, for the command line: "Use --method sweep". A Python program has
arguments instead of flags, so there it reads "Use method='sweep'".
"""

import difflib
import heapq
import logging
import math
import re
from collections.abc import Collection, Iterable
from itertools import islice

_names_flags = False

# Flags that take no value, words that are a flag's value, and arguments with another name.
_SWITCHES = {"drop-unreachable", "follow", "insecure", "keep-budget", "resistances", "taps"}
_CHOICES = {
    "decimal": "point|comma",
    "first-row": "data|header",
    "format": "edges|two-mode|adjacency|laplacian|grounded|positions|csv",
    "kind": "network|tree|convergence|recovery",
    "method": "auto|tree|sweep|gossip",
    "negative-reactances": "absolute|drop",
    "noise": "all|inputs",
    "on-loss": "wait|restart|reassign|remove",
    "placement": "follower|tree-node",
    "repeats": "parallel|once",
    "rule": "monotone|sqrt-decay",
}
_ARGUMENTS = {"bind": "address", "connect": "address"}
# Quoted names and `whole commands` match first, and so stay as they are.
_FLAG = re.compile(
    r"""(?<!\w)(?:'[^'\n]*'|"[^"\n]*"|`[^`]*`)|(?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)"""
    r"(?: (?P<value>''|'[^'\n]+'|\d+(?:\.\d+)?(?:,\d+)*\b|[a-z]+(?:-[a-z]+)*\b))?"
)


class H2SwarmError(Exception):
    """The base of h2swarm's errors. The message names the thing, the cause and the way out."""

    def __str__(self) -> str:
        return worded(super().__str__())


class InputError(H2SwarmError, ValueError):
    """A network, file or option cannot be used. The command line exits with 2."""


class RunError(H2SwarmError, RuntimeError):
    """The work began and could not finish. The command line exits with 1."""


def name_flags(on: bool = True) -> None:
    """Say that this process is a command, so that its messages keep their flags."""
    global _names_flags
    _names_flags = on


def worded(message: str) -> str:
    """The message as its reader needs it: with flags in a command, and else with arguments."""
    return message if _names_flags else _FLAG.sub(_as_argument, message)


def _as_argument(match: re.Match[str]) -> str:
    flag, value = match["flag"], match["value"]
    if flag is None:
        return match[0]
    name = _ARGUMENTS.get(flag, flag.replace("-", "_"))
    if flag in _SWITCHES:
        return match[0].replace(f"--{flag}", f"{name}=True", 1)
    if value is None:
        return f"{name}="
    if flag in ("inputs", "leaders") and not value[0].isalpha():
        return f"{name}=[]" if value == "''" else f"{name}=[{value}]"
    if not value[0].isalpha():
        return f"{name}={value}"
    if re.fullmatch(_CHOICES.get(flag, ""), value):
        return f"{name}={value!r}"
    return f"{name}= {value}"


def logger(module: str) -> logging.Logger:
    """`logging.getLogger`, for a module whose notes name flags: they are `worded` too."""

    def reword(record: logging.LogRecord) -> bool:
        record.msg, record.args = worded(record.getMessage()), ()
        return True

    log = logging.getLogger(module)
    log.addFilter(reword)
    return log


def listing(names: Collection[str], limit: int = 8) -> str:
    """Quote names for a message: `'a', 'b' and 3 more`."""
    shown = ", ".join(repr(name) for name in islice(names, limit))
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit:,} more"


def counted(number: int, noun: str) -> str:
    """A number with its noun: `1 edge`, `2,000 edges`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def rounded_down(limit: float) -> str:
    """A positive limit to three digits, on its safe side: `0.333`, and `0.666` for two thirds."""
    nearest = float(f"{limit:.3g}")
    if nearest > limit:
        nearest -= 10.0 ** (math.floor(math.log10(limit)) - 2)
    return f"{nearest:.3g}"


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


def printable(text: str) -> str:
    """Spell out control characters, so that a node's name cannot steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
