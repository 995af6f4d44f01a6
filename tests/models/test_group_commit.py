from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import URL
from sqlalchemy.exc import OperationalError

from models import group_commit
from models.database import UNAVAILABLE, Database
from models.group_commit import GroupCommit
from tests.support.processes import eventually


@pytest.fixture
def database(tmp_path, monkeypatch):
    monkeypatch.setattr(group_commit, "GROUP_SECONDS", 60)
    with closing(Database(URL.create("sqlite", database=str(tmp_path / "test.db")))) as opened:
        with opened.write() as connection:
            connection.exec_driver_sql("CREATE TABLE numbers (n)")
        yield opened


def stored(database):
    with database.read() as connection:
        return set(connection.exec_driver_sql("SELECT n FROM numbers").scalars())


def insert(number, then="SELECT 1"):
    def work(connection):
        connection.exec_driver_sql("INSERT INTO numbers VALUES (?)", (number,))
        connection.exec_driver_sql(then)
        return number

    return work


def together(database, works, before_commit=lambda: None):
    """Queue the works behind a held database. Returns their futures, and the number of transactions."""
    transactions = []

    @contextmanager
    def transaction():
        with database.write() as connection:
            transactions.append(connection)
            yield connection
            before_commit()

    group, futures = GroupCommit(transaction, 60), []
    with ThreadPoolExecutor(len(works)) as clients, database.write():
        for work in works:
            futures.append(clients.submit(lambda work: (group.run(work), stored(database)), work))
            eventually(lambda: len(group._waiting) == len(futures))
    return futures, len(transactions)


def test_waiting_writes_share_one_commit_and_a_failing_one_takes_back_only_itself(database):
    (first, failing, last), commits = together(database, [insert(1), insert(2, then="nonsense"), insert(3)])
    assert (first.result(), last.result(), commits) == ((1, {1, 3}), (3, {1, 3}), 1)
    assert isinstance(failing.exception(), OperationalError)


def test_no_write_is_acknowledged_if_the_commit_fails(database):
    def fail():
        raise OSError("the disk is full")

    futures, _ = together(database, [insert(1), insert(2)], before_commit=fail)
    assert ([type(each.exception()) for each in futures], stored(database)) == ([OSError] * 2, set())


def test_an_error_that_ends_the_transaction_fails_the_writes_before_it_but_not_those_after(database):
    futures, _ = together(database, [insert(1), insert(2, then="ROLLBACK"), insert(3)])
    assert [isinstance(each.exception(), UNAVAILABLE) for each in futures] == [True, True, False]
    assert stored(database) == {3}


def test_a_write_that_gives_up_waiting_is_never_stored(database):
    group = GroupCommit(database.write, 0.05)
    with database.write(), pytest.raises(UNAVAILABLE):
        group.run(insert(1))
    group._patience = 60
    assert (group.run(insert(2)), stored(database)) == (2, {2})


def test_a_transaction_that_cannot_begin_fails_the_write_at_once():
    def transaction():
        raise OSError("no such folder")

    with pytest.raises(OSError, match="no such folder"):
        GroupCommit(transaction, 60).run(insert(1))
