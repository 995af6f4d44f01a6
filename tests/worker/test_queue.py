import ssl
from contextlib import closing

import redis

from models.settings import Settings
from restock.broker import broker_command, prepare_socket
from tests.support.processes import eventually
from tests.support.servers import OwnServer, running
from worker.queue import MOST_RINGS, QUEUE, Doorbell, celery_app


def test_the_broker_is_restocks_own_and_its_certificate_is_checked(monkeypatch):
    monkeypatch.setenv("CELERY_BROKER_URL", "redis://127.0.0.1:1/0")
    # Building a connection opens nothing.
    connection = celery_app(Settings(broker_url="rediss://127.0.0.1:2/0")).connection_for_write()
    assert (connection.port, connection.ssl["ssl_cert_reqs"]) == (2, ssl.CERT_REQUIRED)


def test_rings_past_what_wakes_every_worker_do_not_pile_up_in_the_broker(tmp_path):
    settings = Settings(data_dir=tmp_path, broker_url=None)
    prepare_socket(settings.broker_socket)
    broker = redis.Redis(unix_socket_path=str(settings.broker_socket))
    with (
        running(OwnServer(broker_command(settings.broker_socket), broker.ping)),
        closing(Doorbell(settings)) as bell,
    ):
        for _ in range(3):
            bell.ring(MOST_RINGS)
            eventually(lambda: not bell._rings and broker.llen(QUEUE) >= MOST_RINGS)
        assert broker.llen(QUEUE) == MOST_RINGS
        broker.delete(QUEUE)
        bell.ring()
        eventually(lambda: broker.llen(QUEUE))
