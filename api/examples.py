"""Named example requests for the OpenAPI page, by kind of job."""

from fastapi.openapi.models import Example

EXAMPLES: dict[str, dict[str, Example]] = {}
