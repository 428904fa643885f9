"""The OpenAPI document and Swagger UI, served with no help from the internet, under any prefix."""

from importlib.resources import files
from typing import Literal

from fastapi import APIRouter, Request
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse

from spreadlens.service.links import link

router = APIRouter(include_in_schema=False)

_SWAGGER = {"tryItOutEnabled": True, "defaultModelsExpandDepth": 0, "validatorUrl": None}


@router.get("/openapi.json")
def get_openapi(request: Request) -> JSONResponse:
    servers = {"servers": [{"url": prefix}]} if (prefix := link(request, "")) else {}
    return JSONResponse(request.app.openapi() | servers)


@router.get("/docs")
async def get_docs(request: Request) -> HTMLResponse:
    return get_swagger_ui_html(
        openapi_url=link(request, "/openapi.json"),
        title="spreadlens API",
        swagger_js_url=link(request, "/swagger/swagger-ui-bundle.js"),
        swagger_css_url=link(request, "/swagger/swagger-ui.css"),
        swagger_favicon_url=link(request, "/swagger/favicon-32x32.png"),
        swagger_ui_parameters=_SWAGGER,
    )


@router.get("/swagger/{name}")
def get_asset(name: Literal["swagger-ui-bundle.js", "swagger-ui.css", "favicon-32x32.png"]) -> FileResponse:
    return FileResponse(str(files("fastapi_swagger.resources") / name))
