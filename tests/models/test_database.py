import pytest

from tests.support.databases import POSTGRES


@pytest.mark.skipif(not POSTGRES, reason="needs Postgres")
def test_a_pooled_connection_that_the_server_has_closed_is_replaced(service):
    with service.database.glance() as killer:
        with service.database.glance() as idle:
            closed = idle.exec_driver_sql("SELECT pg_backend_pid()").scalar()
        assert killer.exec_driver_sql("SELECT pg_terminate_backend(%s, 60000)", (closed,)).scalar()
        with service.database.write() as connection:
            assert connection.exec_driver_sql("SELECT pg_backend_pid()").scalar() != closed


def test_a_read_sees_one_moment_and_ends_with_its_block(service):
    count = "SELECT count(*) FROM sites"
    with service.database.read() as connection:
        before = connection.exec_driver_sql(count).scalar()
        service.ok("PUT", "/v1/sites/shop", {})
        assert connection.exec_driver_sql(count).scalar() == before == 0
    with service.database.glance() as connection:
        assert connection.exec_driver_sql(count).scalar() == 1
