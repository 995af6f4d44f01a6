"""Remembers the answer to a keyed request, in the transaction that does its work."""

from collections.abc import Callable

from sqlalchemy import Connection, delete, select, update

from domain.errors import InvalidInput
from models.sql import Now, insert_into
from models.tables import idempotency_keys as keys


def answer_once(
    connection: Connection, key_id: int, key: str, fingerprint: str, work: Callable[[], str]
) -> str:
    """A repeat that arrives while the first is running waits for it at the insert."""
    this = (keys.c.key_id == key_id) & (keys.c.key == key)
    claim = insert_into(connection, keys).values(
        key_id=key_id, key=key, fingerprint=fingerprint, created_at=Now()
    )
    if connection.execute(claim.on_conflict_do_nothing().returning(keys.c.key)).first():
        answer = work()
        connection.execute(update(keys).where(this).values(answer=answer))
        return answer
    first = connection.execute(select(keys.c.fingerprint, keys.c.answer).where(this)).one()
    if first.fingerprint != fingerprint:
        detail = "This Idempotency-Key was used for another request. Send a new key with each new request."
        raise InvalidInput(detail, "/header/Idempotency-Key")
    return str(first.answer)


def prune_answers(connection: Connection, older_than_seconds: float) -> int:
    return connection.execute(delete(keys).where(keys.c.created_at < Now() - older_than_seconds)).rowcount
