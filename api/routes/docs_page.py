"""The page for trying the API. Its scripts come from this service."""

from contextlib import suppress

from fastapi import APIRouter
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse

from api.context import TheService
from api.keyless_notice import with_keyless_notice
from api.openapi import SWAGGER_PARAMETERS
from models.database import UNAVAILABLE
from models.keys import any_key_made

router = APIRouter()


@router.get("/docs", include_in_schema=False)
def get_docs(service: TheService) -> HTMLResponse:
    root = service.settings.root_path
    page = get_swagger_ui_html(
        openapi_url=f"{root}/openapi.json",
        title="Restock - Swagger UI",
        swagger_js_url=f"{root}/docs/static/swagger-ui-bundle.js",
        swagger_css_url=f"{root}/docs/static/swagger-ui.css",
        swagger_favicon_url=f"{root}/docs/static/favicon.png",
        swagger_ui_parameters=SWAGGER_PARAMETERS,
    )
    with suppress(*UNAVAILABLE), service.database.glance() as connection:
        if not any_key_made(connection):
            return HTMLResponse(with_keyless_notice(bytes(page.body).decode()))
    return page
