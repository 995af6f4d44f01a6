import ssl

from models.settings import Settings
from worker.queue import celery_app


def test_the_broker_is_restocks_own_and_its_certificate_is_checked(monkeypatch):
    monkeypatch.setenv("CELERY_BROKER_URL", "redis://127.0.0.1:1/0")
    # Building a connection opens nothing.
    connection = celery_app(Settings(broker_url="rediss://127.0.0.1:2/0")).connection_for_write()
    assert (connection.port, connection.ssl["ssl_cert_reqs"]) == (2, ssl.CERT_REQUIRED)
