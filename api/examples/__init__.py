"""Example requests for the OpenAPI page. Tests run every one."""

from api.examples.automation import AUTOMATION_EXAMPLES
from api.examples.jobs import EXAMPLES
from api.examples.stored import SITE, STORED_EXAMPLES

__all__ = ["AUTOMATION_EXAMPLES", "EXAMPLES", "SITE", "STORED_EXAMPLES"]
