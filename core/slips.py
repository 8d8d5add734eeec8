"""A slip in a call of a public name is an `InputError`, and not a traceback from deep inside.

`guarded` wraps each name of the package as it loads. The annotations say what a call takes, but
they are consulted only once it has failed: whatever works, however it is spelled, goes on working.
"""

import dataclasses
import functools
import inspect
import reprlib
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Number
from os import PathLike
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from .errors import H2SwarmError, InputError

Function = Callable[..., Any]

_SYMPTOMS = (TypeError, AttributeError, ValueError, LookupError)
_NOUNS: dict[object, str] = {
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    str: "a string",
    PathLike: "a path",
    NoneType: "None",
    Mapping: "a dictionary",
    Iterable: "a list",
    Sequence: "a list",
}


def guarded(value: Any) -> Any:
    """A function in its wrapper, or the class itself with its public methods in theirs."""
    if inspect.isfunction(value):
        wrapper = _guard(value, value.__name__, at_once=inspect.isasyncgenfunction(value))
        wrapper.__module__ = "h2swarm"  # where pickle finds it
        return wrapper
    if inspect.isclass(value) and "_guarded" not in vars(value):
        _guard_methods(value)
    return value


def _guard_methods(kind: Any) -> None:
    kind._guarded = True
    is_context = hasattr(kind, "__aenter__")
    for name in dir(kind):
        if not inspect.isfunction(method := inspect.getattr_static(kind, name)):
            continue
        if name == "__init__" and not dataclasses.is_dataclass(kind):
            kind.__init__ = _guard(method, kind.__name__, at_once=is_context)
        elif not name.startswith("_"):
            setattr(kind, name, _guard(method, f"{kind.__name__}.{name}"))
    if is_context:
        _require_entry(kind)


def _guard(function: Function, title: str, *, at_once: bool = False) -> Function:
    """`at_once` is for a call that keeps its arguments, and so would fail only later."""

    @contextmanager
    def explained(args: Sequence[Any], kwargs: Mapping[str, Any]) -> Iterator[None]:
        if at_once:
            _blame(function, title, args, kwargs, spare_none=True)
        try:
            yield
        except _SYMPTOMS as error:
            if not isinstance(error, H2SwarmError):
                _blame(function, title, args, kwargs)
            raise

    def call(*args: Any, **kwargs: Any) -> Any:
        with explained(args, kwargs):
            return function(*map(_plain, args), **{k: _plain(v) for k, v in kwargs.items()})

    async def call_and_wait(*args: Any, **kwargs: Any) -> Any:
        with explained(args, kwargs):
            return await call(*args, **kwargs)

    waits = inspect.iscoroutinefunction(function)
    return functools.wraps(function)(call_and_wait if waits else call)


def _plain(value: Any) -> Any:
    """A numpy scalar as Python's own, without loading numpy."""
    numpy = sys.modules.get("numpy")
    is_scalar = isinstance(value, getattr(numpy, "generic", ()))
    return value.item() if is_scalar else value


def _require_entry(kind: Any) -> None:
    """Its coroutines and its iteration need `async with`. What it keeps can be had afterwards."""
    enter, leave, iterate = kind.__aenter__, kind.__aexit__, getattr(kind, "__aiter__", None)
    advice = f"Use it inside `async with h2swarm.{kind.__name__}(…)`."

    def check(self: Any) -> None:
        if not hasattr(self, "_inside"):
            raise InputError(f"This {kind.__name__} has not been started. {advice}")

    async def entering(self: Any) -> Any:
        entered = await enter(self)
        self._inside = True
        return entered

    async def leaving(self: Any, *details: object) -> Any:
        self._inside = False
        return await leave(self, *details)

    def iterating(self: Any) -> Any:
        check(self)
        return iterate and iterate(self)

    def inside(method: Function) -> Function:
        @functools.wraps(method)
        async def call(self: Any, *args: Any, **kwargs: Any) -> Any:
            check(self)
            try:
                return await method(self, *args, **kwargs)
            except Exception as error:
                if self._inside or isinstance(error, H2SwarmError):
                    raise
                raise InputError(f"This {kind.__name__} has been closed. {advice}") from error

        return call

    for name, method in inspect.getmembers(kind, inspect.iscoroutinefunction):
        if not name.startswith("_"):
            setattr(kind, name, inside(method))
    kind.__aenter__ = functools.wraps(enter)(entering)
    kind.__aexit__ = functools.wraps(leave)(leaving)
    if iterate:
        kind.__aiter__ = functools.wraps(iterate)(iterating)


def _blame(
    function: Function,
    title: str,
    args: Sequence[Any],
    kwargs: Mapping[str, Any],
    *,
    spare_none: bool = False,
) -> None:
    """Raise for the first argument that is not of its annotated type, if there is one."""
    signature = inspect.signature(function)
    try:
        given = signature.bind(*args, **kwargs).arguments
    except TypeError:  # Python's own words for a missing or unknown argument are clear
        return
    for name, values in given.items():
        parameter = signature.parameters[name]
        if values is parameter.default:
            continue
        choices = _choices(parameter.annotation, function)
        for value in map(
            _plain, values if parameter.kind is parameter.VAR_POSITIONAL else [values]
        ):
            if not (_fits(value, choices) or (spare_none and value is None)):
                raise InputError(_complaint(title, name, value, choices)) from None


def _choices(annotation: Any, function: Function | None = None) -> list[Any]:
    """A union's members. A type whose module loads late, such as a graph's, stays as text."""
    if annotation in (inspect.Parameter.empty, Any):
        return [object]
    if isinstance(annotation, str) and function:
        try:
            return _choices(eval(annotation, inspect.unwrap(function).__globals__), function)
        except (NameError, TypeError):
            return [annotation]
    if get_origin(annotation) in (Union, UnionType):
        return [choice for part in get_args(annotation) for choice in _choices(part, function)]
    return [annotation]


def _fits(value: Any, choices: Sequence[Any]) -> bool:
    return any(_is(value, choice) for choice in choices)


def _is(value: Any, choice: Any) -> bool:
    kind, parts = get_origin(choice) or choice, get_args(choice)
    if isinstance(kind, str):  # all that we know is that it is no plain value
        if isinstance(value, list):
            return all(item is not None for item in value)
        return (
            type(value) not in (object, NoneType, int, float, str) or type(value).__name__ in kind
        )
    if kind is Literal:
        return isinstance(value, str)  # a wrong word gets a better answer from the callee
    if kind in (float, bool):
        return isinstance(value, Number) and not isinstance(value, complex)
    if kind is int:
        return isinstance(value, int) or (isinstance(value, float) and value.is_integer())
    try:
        if not isinstance(value, kind):
            return False
    except TypeError:  # no class, or one that cannot be asked
        return False
    if kind in (Iterable, Sequence) and parts and isinstance(value, Collection):
        items = _choices(parts[0])
        return all(_fits(item, items) for item in value)
    return True


def _complaint(title: str, name: str, value: Any, choices: Sequence[Any]) -> str:
    kinds = [get_origin(choice) or choice for choice in choices]
    nouns = [
        " or ".join(map(repr, get_args(choice)))
        if kind is Literal
        else _NOUNS.get(kind) or f"a {getattr(kind, '__name__', kind)}"
        for kind, choice in zip(kinds, choices, strict=True)
    ]
    plain = isinstance(value, str | Number | list | tuple | NoneType)
    given = reprlib.repr(value) if plain else f"a value of type {type(value).__name__}"
    if any(isinstance(kind, str) for kind in kinds):
        return f"{title}() cannot take {given} as `{name}`. See help(h2swarm.{title})."
    text = f"{title}() needs {' or '.join(dict.fromkeys(nouns))} as `{name}`, not {given}."
    if "a Network" not in nouns:
        return text
    if isinstance(value, str | PathLike):
        return f"{text} Read a file with h2swarm.read(path)."
    return f"{text} Make one with h2swarm.Network(graph_or_edges, inputs=[…])."
