"""Runs the application under uvicorn."""

import gc
from types import FrameType

import uvicorn

from api.app import create_app
from models.settings import Settings


def run_api(settings: Settings, host: str, port: int) -> None:
    app = create_app(settings)
    # What is loaded by now stays, so collections need not walk it in the middle of a request.
    gc.freeze()

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            app.state.service.watch.closing = True
            super().handle_exit(sig, frame)

    config = uvicorn.Config(
        app,
        host,
        port,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=8,
    )
    Server(config).run()
