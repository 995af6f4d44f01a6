import pytest

from models.settings import Settings
from tests.support.processes import restock
from worker.queue import celery_app


@pytest.mark.parametrize(
    ("written", "meant"),
    [(each, each) for each in ("s3cret/x", "1234/x+y=", "s3#cret", "s3?cret", "s3@c/ret", "[s3]:c ret")]
    + [("s3cret%2Fx", "s3cret/x")],
)
def test_no_part_of_a_password_is_taken_for_the_host(written, meant):
    settings = Settings(
        broker_url=f"redis://:{written}@127.0.0.1:2/3",
        database_url=f"postgresql://erp:{written}@127.0.0.1:2/shop?application_name=a@b",
    )
    # Building a connection opens nothing.
    broker, database = celery_app(settings).connection_for_write(), settings.database
    assert (broker.password, broker.hostname, broker.port) == (meant, "127.0.0.1", 2)
    assert (database.password, database.host, database.database) == (meant, "127.0.0.1", "shop")


@pytest.mark.parametrize(
    "url", ["postgresql:///shop?host=/run/postgresql", "postgresql://[::1]:5432/shop?user=erp@shop"]
)
def test_a_url_with_no_password_stays_as_it_is(url):
    assert Settings(database_url=url).database_url.get_secret_value() == url


def test_a_url_that_cannot_be_read_is_refused_without_being_shown(tmp_path):
    refusal = restock("migrate", data_dir=tmp_path, broker_url="redis://:s3cret/x").stderr
    assert refusal.startswith("restock: RESTOCK_BROKER_URL")
    assert "s3cret" not in refusal
