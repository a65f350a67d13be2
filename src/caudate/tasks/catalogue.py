"""The built-in tasks by name, with their options checked like a model's parameters."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

from pydantic import create_model

from caudate.core.parameters import Parameters
from caudate.tasks.machine import Task

F = TypeVar("F", bound=Callable[..., Task])


@dataclass(frozen=True)
class BuiltIn:
    name: str
    function: Callable[..., Task]

    @property
    def summary(self) -> str:
        return (self.function.__doc__ or "").splitlines()[0]

    @cached_property
    def options(self) -> type[Parameters]:
        arguments = inspect.signature(self.function).parameters.values()
        fields: dict[str, Any] = {a.name: (a.annotation, a.default) for a in arguments}
        return create_model(self.name, __base__=Parameters, **fields)

    def build(self, **options: Any) -> Task:
        task = self.function(**dict(self.options(**options)))
        return task.model_copy(update={"description": self.summary})


BUILT_IN: dict[str, BuiltIn] = {}


def built_in(function: F) -> F:
    """Register a function whose keyword arguments are declared with `parameter`."""
    entry = BuiltIn(function.__name__.replace("_", "-"), function)
    BUILT_IN[entry.name] = entry

    @wraps(function)
    def build(**options: Any) -> Task:
        return entry.build(**options)

    # help() should show the default values, not their declarations.
    signature = inspect.signature(function)
    plain = [a.replace(default=a.default.default) for a in signature.parameters.values()]
    build.__signature__ = signature.replace(parameters=plain)  # type: ignore[attr-defined]
    return cast(F, build)
