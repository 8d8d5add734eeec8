"""A result as one JSON object: what `--json` prints and `h2swarm plot` reads."""

import json
from collections.abc import Callable, Iterator
from dataclasses import MISSING, asdict, fields
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .circuit.result import Event, Result, Round
from .circuit.rules import OptimizerSettings
from .errors import InputError
from .network.formats.document import from_document, named_links, to_document
from .network.formats.fast_json import dumped, edge_rows, listed, numbers
from .network.formats.text import decode_text
from .network.model import Network

T = TypeVar("T")

FORMAT = "h2swarm-result"
VERSION = 1

_FIGURES = ("h2", "h2_squared", "followers", "edges", "method", "objective", "gap", "rounds")
_TRAFFIC = ("messages", "resends", "rejected")


def json_pieces(result: Result) -> Iterator[str]:
    """Everything in the result as one line of JSON, the headline figures first."""
    document: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    document |= {name: getattr(result, name) for name in (*_FIGURES, "converged", "penalty")}
    if result.agents is not None:
        document |= {name: getattr(result, name) for name in ("agents", *_TRAFFIC)}
        document["events"] = [asdict(event) for event in result.events]
    document["settings"] = result.settings.stored()
    document["history"] = [asdict(past) for past in result.history]
    rows = edge_rows(result.network, ", ")
    links = map(json.dumps, named_links(result.network))
    document["weights"] = listed(rows)
    document["network"] = to_document(result.network, listed([*rows, *links]))
    if _only_weights_differ(result.start, result.network):
        document["start"] = {"weights": numbers(result.start.weights)}
    else:
        document["start"] = {"network": to_document(result.start)}
    return dumped(document)


def read_result(path: str | PathLike[str]) -> Result:
    """The result that an optimisation printed with `--json`, in this release or an earlier one."""
    how = "h2swarm optimize FILE --json > result.json"
    return read_saved(path, "result", VERSION, _from_json, how)


def read_saved(
    path: str | PathLike[str],
    kind: str,
    version: int,
    build: Callable[[dict[str, Any]], T],
    how: str,
) -> T:
    """Read the format `h2swarm-KIND` up to `version`. The command `how` makes such a file."""
    name = str(path)
    try:
        document = json.loads(decode_text(Path(path).read_bytes(), name))
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from None
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{name} is not JSON: {error}.") from None
    if not isinstance(document, dict) or document.get("format") != f"h2swarm-{kind}":
        raise InputError(f"{name} is not a {kind}. Make one with `{how}`.")
    try:
        if document["version"] > version:
            raise InputError(
                f"it has format version {document['version']}, and this release reads up to "
                f"{version}. Upgrade h2swarm"
            )
        return build(document)
    except KeyError as error:
        raise InputError(f"Cannot use the {kind} {name}: it lacks {error}.") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"Cannot use the {kind} {name}: {str(error).rstrip('.')}.") from None


def _from_json(document: dict[str, Any]) -> Result:
    network, start = from_document(document["network"]), document["start"]
    history = tuple(_record(Round, past) for past in document["history"])
    if not history:
        raise InputError("its history is empty")
    return Result(
        network=network,
        start=(
            from_document(start["network"])
            if "network" in start
            else network.with_weights(start["weights"])
        ),
        method=str(document["method"]),
        settings=OptimizerSettings(**document["settings"]),
        converged=bool(document["converged"]),
        history=history,
        agents=int(document["agents"]) if "agents" in document else None,
        events=tuple(_record(Event, event) for event in document.get("events", ())),
        **{name: int(document.get(name, 0)) for name in _TRAFFIC},
    )


def _record(kind: Any, values: dict[str, Any]) -> Any:
    """A `Round` or an `Event`, each field converted to its declared type."""
    convert = {"int": int, "float": float, "str": str}
    given = [field for field in fields(kind) if field.name in values or field.default is MISSING]
    return kind(**{field.name: convert[str(field.type)](values[field.name]) for field in given})


def _only_weights_differ(start: Network, final: Network) -> bool:
    names = ("followers", "leaders", "leader_links", "noise", "positions")
    same = all(getattr(start, name) == getattr(final, name) for name in names)
    return same and np.array_equal(start.ends, final.ends)
