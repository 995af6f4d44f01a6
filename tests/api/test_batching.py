import asyncio
import threading

import pytest

from api.batching import Batched
from api.lookups import Lookups
from tests.support.client import inline


def test_questions_asked_during_a_batch_make_up_the_next_and_get_their_own_answers():
    batches, begun, go_on = [], threading.Event(), threading.Event()

    def squares(numbers):
        batches.append(list(numbers))
        begun.set()
        go_on.wait(60)
        return [number**2 for number in numbers]

    async def ask():
        batched = Batched(squares)
        asked = [asyncio.create_task(batched.ask(2))]
        await asyncio.to_thread(begun.wait)
        asked += [asyncio.create_task(batched.ask(number)) for number in (2, 3, 4)]
        await asyncio.sleep(0)
        asked.pop(2).cancel()
        go_on.set()
        return await asyncio.gather(*asked)

    assert (asyncio.run(ask()), batches) == ([4, 4, 16], [[2], [2, 3, 4]])


def test_an_error_reaches_those_who_asked_and_the_next_question_is_answered():
    async def ask():
        batched = Batched(lambda numbers: [1 / number for number in numbers])
        with pytest.raises(ZeroDivisionError):
            await batched.ask(0)
        return await batched.ask(2)

    assert asyncio.run(ask()) == 0.5


def test_callers_in_one_batch_keep_their_own_rights(service):
    job = service.submit("forecasts", inline("tea"))
    keys = [
        service.key(name, sites=sites)["Authorization"].split()[1]
        for name, sites in (("a", None), ("b", ["shop"]))
    ]

    async def ask():
        lookups = Lookups(service.database)
        callers = await asyncio.gather(*map(lookups.caller.ask, [*keys, "rk_unknown", None]))
        return callers, await asyncio.gather(*(lookups.job.ask((each, job)) for each in callers[:2]))

    (unlimited, limited, *refused), (seen, hidden) = asyncio.run(ask())
    assert (unlimited.sites, limited.sites, refused) == (None, ["shop"], [None, None])
    assert (seen.id, hidden) == (job, None)
