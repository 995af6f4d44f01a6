"""Ends a part of the embedded stack when its launcher has been killed."""

import os
import signal
import threading
import time

LAUNCHER_VARIABLE = "_RESTOCK_LAUNCHER"
GRACE_SECONDS = 10


def end_with_launcher() -> None:
    launcher = os.environ.pop(LAUNCHER_VARIABLE, None)
    if launcher is None:
        return

    def watch() -> None:
        while os.getppid() == int(launcher):
            time.sleep(0.2)
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(GRACE_SECONDS)
        # The launcher made this process the leader of its own group, which holds only its children.
        os.killpg(os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, name="launcher", daemon=True).start()
