"""From the arguments of a public function to the dataclass that checks them."""

from collections.abc import Mapping
from typing import Any, TypeVar

T = TypeVar("T")


def gather(kind: type[T], arguments: Mapping[str, Any], **others: Any) -> T:
    """A `kind` from those `arguments`, usually `locals()`, that are named like its fields."""
    named = {name: arguments[name] for name in kind.__annotations__ if name in arguments}
    return kind(**named | others)
