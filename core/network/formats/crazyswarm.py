"""The drones of a Crazyswarm or Crazyswarm2 configuration.

The YAML is composed into nodes and never constructed. So every scalar stays text (`007`, `no`),
no tag is obeyed, and an alias is a second reference to a node, never a copy.
"""

import logging

import yaml

from ...errors import InputError, counted
from .contents import Contents, Options
from .decimals import parse_numbers
from .limits import Limit
from .positions import placed

log = logging.getLogger(__name__)

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_STANDARD_TAGS = {f"tag:yaml.org,2002:{t}" for t in ("str", "int", "float", "bool", "seq", "map")}
_FLAGS = dict.fromkeys(["true", "yes", "on", "1"], True) | dict.fromkeys(
    ["false", "no", "off", "0"], False
)
_MOST_KEYS = 1000


def read_crazyswarm(text: str, options: Options) -> Contents:
    root = _compose(text)
    robots = _field(root, "robots") or _field(root, "crazyflies")
    if isinstance(robots, yaml.MappingNode):
        drones = [(_text(name, "A drone's name"), drone) for name, drone in robots.value]
    elif isinstance(robots, yaml.SequenceNode):
        drones = [(_text(_field(drone, "id"), "A drone's id"), drone) for drone in robots.value]
    else:
        raise InputError("It is no Crazyswarm file: it lists no 'crazyflies' and no 'robots'.")
    enabled = [(name, drone) for name, drone in drones if _is_enabled(name, drone)]
    if not enabled:
        raise InputError(f"It has {counted(len(drones), 'drone')}, and none is enabled.")
    if len(enabled) < len(drones):
        log.warning("Left out %s.", counted(len(drones) - len(enabled), "disabled drone"))
    points = [_position(name, drone) for name, drone in enabled]
    return placed([name for name, _ in enabled], points, options)


def _compose(text: str) -> yaml.Node | None:
    Limit.YAML_BYTES.check(len(text))
    try:
        depth = 0
        for event in yaml.parse(text, _Loader):  # the composer recurses, and this does not
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            Limit.NESTING.check(depth)
            if (tag := getattr(event, "tag", None)) and tag not in _STANDARD_TAGS:
                raise InputError(f"It has the YAML tag {tag!r}. Use plain values.")
        root: yaml.Node | None = yaml.compose(text, _Loader)
    except (yaml.YAMLError, UnicodeError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "on").split())
        raise InputError(f"It is truncated or not valid YAML: {cause}.") from None
    return root


def _field(mapping: yaml.Node | None, key: str) -> yaml.Node | None:
    """The value of `key`, which may come from a mapping that `<<` merges in."""
    pending, budget = [mapping], _MOST_KEYS
    while pending:
        node = pending.pop()
        if not isinstance(node, yaml.CollectionNode):
            continue
        budget -= len(node.value) + 1
        if budget < 0:
            raise InputError(f"A mapping has more than {_MOST_KEYS} keys, with those it merges in.")
        if isinstance(node, yaml.SequenceNode):
            pending += reversed(node.value)
            continue
        found: list[yaml.Node] = [value for name, value in node.value if name.value == key]
        if len(found) > 1:
            raise InputError(f"The key {key!r} is repeated on line {found[1].start_mark.line + 1}.")
        if found:
            return found[0]
        pending += [value for name, value in node.value if name.value == "<<"]
    return None


def _text(node: yaml.Node | None, what: str) -> str:
    if not isinstance(node, yaml.ScalarNode) or not node.value:
        raise InputError(f"{what} is missing, or is not one value. Is the file truncated?")
    return str(node.value)


def _is_enabled(name: str, drone: yaml.Node) -> bool:
    node = _field(drone, "enabled")
    flag = "true" if node is None else _text(node, f"'enabled' of {name!r}")
    if flag.lower() not in _FLAGS:
        raise InputError(f"'enabled' of {name!r} must be true or false, not {flag!r}.")
    return _FLAGS[flag.lower()]


def _position(name: str, drone: yaml.Node) -> list[float]:
    node = _field(drone, "initial_position") or _field(drone, "initialPosition")
    if not isinstance(node, yaml.SequenceNode) or len(node.value) != 3:
        raise InputError(
            f"The drone {name!r} needs an initial position [x, y, z], written with decimal "
            "points. Is the file truncated?"
        )
    cells = [_text(value, f"A coordinate of {name!r}") for value in node.value]
    return list(parse_numbers(cells, lambda k: f"{'xyz'[k]} of {name!r}", None).tolist())
