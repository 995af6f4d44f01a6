"""The one family of errors that users see. Their text says what to change."""


class RestockError(Exception):
    status = 500
    title = "Internal error"

    def __init__(self, detail: str) -> None:
        super().__init__(detail)
        self.detail = detail

    @property
    def faults(self) -> list[tuple[str, str]]:
        """A JSON pointer and a message for each field at fault."""
        return []


class InvalidInput(RestockError, ValueError):
    """Raised inside a pydantic validator, `pointer` is relative to the model being validated."""

    status = 422
    title = "Invalid input"

    def __init__(self, detail: str, pointer: str = "") -> None:
        super().__init__(detail)
        self.pointer = pointer

    @property
    def faults(self) -> list[tuple[str, str]]:
        return [(self.pointer, self.detail)]


class Unauthorized(RestockError):
    status = 401
    title = "Key needed"


class Forbidden(RestockError):
    status = 403
    title = "Forbidden"


class NotFound(RestockError):
    status = 404
    title = "Not found"


class Conflict(RestockError):
    status = 409
    title = "Conflict"


class TooLarge(RestockError):
    status = 413
    title = "Too large"


class TooBusy(RestockError):
    status = 429
    title = "Too busy"


class Unavailable(RestockError):
    status = 503
    title = "Unavailable"


class Stopped(BaseException):
    """The job was cancelled or taken over. Not an `Exception`, so that no fallback swallows it."""
