"""pydantic's errors in plain words. The service and the library both refuse a request with these."""

from collections.abc import Mapping, Sequence
from typing import Any

from spreadlens.errors import InputError
from spreadlens.schemas.registry import NAMES
from spreadlens.schemas.responses import FieldError


def field_path(location: Sequence[int | str]) -> str:
    """A pydantic error's location as a dotted path, without the tags that unions add."""
    return ".".join(str(step) for step in location if "[" not in str(step))


def field_error(error: Mapping[str, Any]) -> FieldError:
    """One of pydantic's errors, without the value that it would echo or the model's tag in its path.

    Its location starts with the part of the HTTP request that is at fault, such as `body`.
    """
    steps = list(error["loc"][1:])
    tag = 1 if steps[:1] == ["fit"] else 0
    if len(steps) > tag and steps[tag] in NAMES and error["loc"][0] == "body":
        del steps[tag]
    message = error["msg"].removeprefix("Value error, ").rstrip(".")
    if error["type"].startswith("union_tag"):
        steps, message = [*steps, "model"], f"Choose a model from {', '.join(NAMES)}"
        message += f"; there is no {error['ctx']['tag'][:100]!r}" if "tag" in error["ctx"] else ""
    elif error["type"] == "missing" and steps[-1:] == ["unit"]:
        message = "Rates and spreads need a unit: 'percent', 'bp' or 'decimal'"
    elif error["type"] == "extra_forbidden":
        message = "There is no such field; /docs lists them"
    elif error["type"] == "string_pattern_mismatch" and "A-Za-z0-9" in message:
        message = "A name has up to 100 letters, digits, '.', '_' or '-', and starts with a letter or digit"
    return FieldError(field=field_path(steps) or str(error["loc"][0]), message=f"{message}.")


def detail_of(errors: Sequence[FieldError]) -> str:
    """The first few errors as one message."""
    return " ".join(f"{each.field}: {each.message}" for each in errors[:5])


def with_field(error: InputError) -> str:
    """An error's message, led by the field at fault."""
    return str(error) if not error.field or str(error).startswith(error.field) else f"{error.field}: {error}"
