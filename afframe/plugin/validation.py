"""Turns pydantic's errors into one message that names the key and the mend."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from afframe.model import AfframeError, unknown_name

ModelT = TypeVar("ModelT", bound=BaseModel)


class Settings(BaseModel):
    """Frozen, and refuses unknown keys and non-finite numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def validated(model: type[ModelT], values: Mapping[str, Any]) -> ModelT:
    try:
        return model.model_validate(dict(values))
    except ValidationError as error:
        raise AfframeError(explain(model, error)) from error


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before the message of any user error raised inside."""
    try:
        yield
    except AfframeError as error:
        raise type(error)(f"{place}: {error}") from error


def explain(model: type[BaseModel], error: ValidationError) -> str:
    """One sentence for each top-level key that is wrong."""
    sentences: dict[object, str] = {}
    for problem in error.errors():
        path = problem["loc"]
        key = ".".join(str(part) for part in path if str(part).replace("_", "").isalnum())
        if problem["type"] == "extra_forbidden":
            sentence = unknown_name("key", path[-1], _keys_at(model, path[:-1]))
            sentence = f"in {path[0]}: {sentence}" if len(path) > 1 else sentence
        elif problem["type"] == "missing":
            sentence = f"{key} is required."
        elif not path:
            sentence = problem["msg"].removeprefix("Value error, ")
        else:
            sentence = f"{key}: {problem['msg'].removeprefix('Value error, ').rstrip('.')}; got {problem['input']!r}."
        sentences.setdefault(path[:1], sentence)
    return " ".join(sentences.values())


def _keys_at(model: type[BaseModel], path: tuple[int | str, ...]) -> list[str]:
    for part in path:
        if part in model.model_fields:
            model = next(_models_in(model.model_fields[str(part)].annotation), model)
    return list(model.model_fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
