import numba
import pytest

from domain.inventory.planners.auto import dynamic_programme
from worker import warm_up


@pytest.mark.parametrize("request_", [*warm_up._DEFAULTS, *warm_up._OTHERS])
def test_every_request_is_valid(request_):
    assert warm_up._validated(request_).horizon == 4


def test_the_second_process_compiles_the_very_kernels_that_a_plan_calls(monkeypatch):
    calls = []

    def recording(kernel):
        def call(*arguments):
            calls.append((kernel, *map(numba.typeof, arguments)))
            return kernel(*arguments)

        return call

    for name in ("roll_out_together", "roll_out_alone"):
        monkeypatch.setattr(dynamic_programme, name, recording(getattr(dynamic_programme, name)))
    warm_up.warm_up(1)
    assert len(calls) > 2
    assert set(calls[:2]) == set(calls[2:])


@pytest.mark.parametrize(("unfinished", "started"), [(True, 1), (False, 0)])
def test_a_start_goes_on_with_a_compilation_that_was_broken_off(unfinished, started, tmp_path, monkeypatch):
    threads, marker = [], tmp_path / "unfinished"
    if unfinished:
        marker.touch()
    monkeypatch.setattr(warm_up, "_run", lambda request: None)
    monkeypatch.setattr(warm_up, "_unfinished", lambda: marker)
    monkeypatch.setattr("domain.compiled.has_compiled", lambda: False)
    monkeypatch.setattr("threading.Thread.start", lambda thread: threads.append(thread))
    warm_up.warm_up()
    assert len(threads) == started
