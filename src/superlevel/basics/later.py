"""Fields that are worked out when first read, since a simulation's loop reads few of them."""

from functools import partial
from typing import Any, Generic, TypeVar

T = TypeVar("T")
_REQUIRED: Any = object()


class Later(partial[T]):
    """A call that gives a field's value. It must raise nothing, and warn of nothing."""


class Deferrable(Generic[T]):
    """A dataclass field that may be given as a `Later`."""

    def __init__(self, default: Any = _REQUIRED) -> None:
        self._default = default

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, owner: Any, _: Any = None) -> T:
        if owner is None:
            if self._default is _REQUIRED:
                raise AttributeError(self._name)
            return self._default
        value = owner.__dict__[self._name]
        if type(value) is Later:
            value = owner.__dict__[self._name] = value()
        return value

    def __set__(self, owner: Any, value: T) -> None:
        owner.__dict__[self._name] = value


def now(value: T | Later[T]) -> T:
    return value() if isinstance(value, Later) else value
