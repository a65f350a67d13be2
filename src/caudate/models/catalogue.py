"""The models by their command names."""

from importlib import import_module

from caudate.core.errors import look_up
from caudate.engine.model import Model

_CLASSES = {
    "actor-critic": "ActorCritic",
    "self-organizing": "SelfOrganizing",
    "rddr": "RDDR",
    "planner": "Planner",
    "extended-td": "ExtendedTD",
    "oculomotor": "Oculomotor",
}
MODEL_NAMES = tuple(_CLASSES)


def find_model(name: str) -> type[Model]:
    class_name = look_up("model", name, _CLASSES)
    kind: type[Model] = getattr(
        import_module(f"caudate.models.{name.replace('-', '_')}.model"), class_name
    )
    return kind


def summary(kind: type[Model]) -> str:
    return (kind.__doc__ or kind.name).splitlines()[0]
