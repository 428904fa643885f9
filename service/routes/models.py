"""The models on offer."""

from functools import cache
from typing import Any

from fastapi import APIRouter

from spreadlens.errors import listing
from spreadlens.schemas.registry import NAMES, contract
from spreadlens.schemas.responses import ModelDescription, Rows
from spreadlens.service.gateway import NameInPath
from spreadlens.store.errors import NotFoundError

router = APIRouter(prefix="/v1/models", tags=["models"])


@router.get("")
def list_models() -> Rows[ModelDescription]:
    """Each model with its inputs, options and parameters, and example requests that work as they stand."""
    return Rows[ModelDescription](rows=[_describe(name) for name in NAMES])


@router.get("/{name}")
def get_model(name: NameInPath) -> ModelDescription:
    if name not in NAMES:
        raise NotFoundError(f"There is no model {name!r}. Choose from {listing(NAMES)}.")
    return _describe(name)


@cache
def _describe(name: str) -> ModelDescription:
    model = contract(name)
    parts: dict[str, Any] = {name: field.annotation for name, field in model.fit.model_fields.items()}
    return ModelDescription(
        name=name,
        title=model.title,
        description=model.description,
        paper=model.paper,
        frequency=model.fit.usual_frequency,
        inputs=parts["inputs"].model_json_schema(),
        options=parts["options"].model_json_schema(),
        decompose_options=model.decompose_options.model_json_schema(),
        stress_options=model.stress_options.model_json_schema(),
        parameters=dict(model.parameters),
        components=dict(model.components),
        diagnostics=dict(model.diagnostics),
        tables={table: guide.caption for table, guide in model.tables.items()},
        example=dict(model.examples["fit"]),
        decompose_example=dict(model.examples["decompose"]),
        stress_example=dict(model.examples["stress"]),
    )
