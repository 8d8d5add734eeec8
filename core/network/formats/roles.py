"""Who leads and who is noisy: the file's word, overridden key by key by the user's."""

from collections.abc import Sequence
from dataclasses import replace

from ...errors import InputError, listing, logger, suggestion
from ..matrix import with_leader_links
from ..names import as_names, spelled_as_in
from .contents import Contents

log = logger(__name__)

_MOST_COMMAS = 8


def override_roles(
    contents: Contents,
    inputs: Sequence[str] | None,
    leaders: Sequence[str] | None,
    noise: str | Sequence[str] | None,
) -> Contents:
    """Put each role that is not None in the place of the file's."""
    known = {}
    if inputs or leaders or noise not in (None, "inputs", "all"):
        known = {**contents.labels, **{name: name for name in contents.graph.names}}
    if inputs is not None:
        contents = replace(contents, inputs=_find(inputs, known, "input"))
    if leaders is not None:
        contents = replace(contents, leaders=_find(leaders, known, "leader"))
    if inputs is None and leaders is not None:
        contents = replace(contents, inputs=_kept(contents.inputs, contents.leaders, "inputs"))
    if leaders is None and inputs is not None:
        contents = replace(contents, leaders=_kept(contents.leaders, contents.inputs, "leaders"))
    if contents.diagonal:
        graph, linked, leading = with_leader_links(
            contents.graph, contents.diagonal, contents.inputs, contents.leaders
        )
        contents = replace(contents, graph=graph, inputs=linked, leaders=leading, diagonal={})

    if noise == "inputs" or noise == "all":
        return replace(contents, noise="all" if noise == "all" else "inputs")
    if noise is not None:
        return replace(contents, noise=_find(as_names(noise), known, "noisy follower"))
    if leaders is not None and not isinstance(contents.noise, str):
        return replace(contents, noise=_without(contents.noise, contents.leaders))
    return contents


def _kept(from_file: Sequence[str], taken: Sequence[str], key: str) -> tuple[str, ...]:
    kept = _without(from_file, taken)
    if kept:
        log.warning(
            "The file's %s stay in force: %s. --%s '' clears them.", key, listing(kept), key
        )
    return kept


def _without(names: Sequence[str], others: Sequence[str]) -> tuple[str, ...]:
    taken = set(others)
    return tuple(name for name in names if name not in taken)


def _find(given: Sequence[str], known: dict[str, str], role: str) -> tuple[str, ...]:
    """The nodes that the user means, by name or by label.

    An unquoted `Paris, TX` arrives in two pieces, so a piece that is no name joins those after it.
    """
    if not known:  # a file without nodes: the inputs will be lone followers
        return tuple(given)
    given, found, start = spelled_as_in(known, given), [], 0
    while start < len(given):
        spellings = (
            (comma.join(given[start:end]), end)
            for end in range(start + 1, min(start + 1 + _MOST_COMMAS, len(given)) + 1)
            for comma in (",", ", ")
        )
        match = next(((name, end) for name, end in spellings if name in known), None)
        if match is None:
            raise InputError(f"Unknown {role} {given[start]!r}. {suggestion(given[start], known)}")
        name, start = match
        found.append(known[name])
    return tuple(found)
