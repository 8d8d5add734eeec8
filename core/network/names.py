"""Names are text, but a whole number is one name however a program spelled it.

pandas writes `2.0` for 2 in a column that has a gap, `numpy.savetxt` writes
`2.000000000000000000e+00`, and R writes `1e+05`. No program turns 7 into `007`, so those stay
apart, and so do `1.1` and `1.10`, which may be the numbers of sections.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

_FLOAT = re.compile(
    r"^-?(?:(?:0|[1-9][0-9]{0,20})[.,]0{1,30}|[0-9](?:[.,][0-9]{1,30})?[eE]\+[0-9]{1,2})$", re.M
)
_THOUSANDS = re.compile(r"^[0-9]{1,3}[.,](?!000)[0-9]{3}$", re.M)


def as_names(given: Iterable[object] | object) -> tuple[str, ...]:
    """Names as text. A lone string or number is one name, never a list of letters."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return (str(given),)
    return tuple(map(str, given))


def plain(name: str) -> str:
    """A whole number as its digits alone, and any other name as it is.

    >>> [plain(name) for name in ("2.0", "1.2e+01", "007", "1.5", "1e3")]
    ['2', '12', '007', '1.5', '1e3']
    """
    if not _FLOAT.fullmatch(name):
        return name
    number = Decimal(name.replace(",", "."))
    return str(int(number)) if number == int(number) else name


def respelled(names: Sequence[str]) -> Sequence[str]:
    """The names in plain digits if two are one number or one has an exponent; else `names`."""
    joined = "\n".join(names)
    if not any(mark in joined for mark in ".,+") or not _FLOAT.search(joined):
        return names
    if _THOUSANDS.search(joined):  # beside 1.001, the name 1.000 is a thousand
        return names
    digits = [plain(name) for name in names]
    exponent = any(old != new and "+" in old for old, new in zip(names, digits, strict=True))
    return digits if exponent or len(set(digits)) < len(set(names)) else names


def spelled_as_in(known: Collection[str], names: Sequence[str]) -> Sequence[str]:
    """`names`, with each number that is not `known` in the spelling that is."""
    if all(name in known for name in names):
        return names
    spellings = {plain(name): name for name in known}
    return [name if name in known else spellings.get(plain(name), name) for name in names]
