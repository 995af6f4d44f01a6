"""Webhooks. Names are resolved by a stub, and events go only to a receiver that the test started."""

import re
import shutil
import socket
import ssl
import subprocess
import threading
import time
from datetime import datetime
from pathlib import Path

import pytest
from sqlalchemy import update
from standardwebhooks import Webhook, WebhookVerificationError

from api.examples import AUTOMATION_EXAMPLES
from domain.errors import InvalidInput
from models import deliveries as outbox
from models.jobs import end_job
from models.keys import revoke_key
from models.settings import Settings
from models.tables import deliveries
from tests.api.test_ordering import accept, plan, shop
from tests.support.client import inline
from tests.support.processes import eventually
from tests.support.receiver import receiving
from worker.webhooks import addresses, sender
from worker.webhooks.messages import signed_headers
from worker.webhooks.sender import Sender

EVENTS = ["job.succeeded", "job.failed", "plan.accepted"]
FORECAST = {**inline("tea"), "model": "seasonal_naive"}


@pytest.fixture(autouse=True)
def dns(monkeypatch):
    known = {"127.0.0.1": ["127.0.0.1"], "erp.test": ["127.0.0.1"]}

    def resolve(host):
        if host not in known:
            raise socket.gaierror("Name or service not known")
        return known[host]

    monkeypatch.setattr(addresses, "resolve", resolve)
    return known


@pytest.fixture
def service(service_with):
    return service_with(webhook_hosts="127.0.0.1, ERP.test")


@pytest.fixture
def receiver():
    with receiving() as server:
        yield server


def hook(service, url, events=EVENTS):
    answer = service.http.post("/v1/webhooks", json={"url": url, "events": events})
    assert answer.status_code == 201, answer.text
    return answer.json()


def send(service):
    for thread in Sender(service.database, service.settings).start_due(threading.Event()):
        thread.join()


def outcomes(service, webhook, **params):
    return service.get(f"/v1/webhooks/{webhook['id']}/deliveries", **params)["items"]


def pass_time(service, seconds):
    times = {name: deliveries.c[name] - seconds for name in ("created_at", "attempted_at", "next_attempt_at")}
    with service.database.write() as connection:
        connection.execute(update(deliveries).values(times))


def test_each_event_arrives_with_a_signature_that_the_reference_library_takes(service, receiver):
    webhook = hook(service, f"{receiver.url}/in?token=é")
    shop(service)
    made = plan(service)
    accepted = accept(service, made).json()
    accept(service, made)
    failed = service.ended(service.submit("forecasts", {"site": "shop", "only": ["none"]}))
    service.ok("POST", f"/v1/jobs/{service.submit('forecasts', FORECAST)}/cancel")
    send(service)
    events = [Webhook(webhook["secret"]).verify(each.body, each.headers) for each in receiver.received]
    assert [(event["type"], event["data"]) for event in events] == [
        ("job.succeeded", service.get(f"/v1/jobs/{made['id']}")),
        ("plan.accepted", accepted),
        ("job.failed", failed),
    ]
    first = receiver.received[0]
    assert (first.path, set(first.event)) == ("/in?token=%C3%A9", {"type", "timestamp", "data"})
    with pytest.raises(WebhookVerificationError):
        Webhook(hook(service, receiver.url)["secret"]).verify(first.body, first.headers)
    listed = outcomes(service, webhook)
    assert [(each["status"], each["attempts"], each["response_status"]) for each in listed] == [
        ("delivered", 1, 204)
    ] * 3
    assert listed[-1]["id"] == first.headers["webhook-id"]
    assert webhook["secret"] not in service.http.get("/v1/webhooks").text


def test_the_guides_check_takes_an_event_and_refuses_a_changed_or_old_one(service, receiver):
    guide, defined = (Path(__file__).parents[2] / "docs" / "erp.md").read_text(), {}
    exec(re.search(r"```python\n(.*?)```", guide, re.DOTALL)[1], defined)
    check, secret = defined["is_from_restock"], hook(service, receiver.url)["secret"]
    service.run("forecasts", FORECAST)
    send(service)
    (sent,) = receiver.received
    assert check(secret, sent.headers, sent.body)
    assert not check(secret, sent.headers, sent.body + b" ")
    assert not check(secret, signed_headers(secret, "msg_1", int(time.time()) - 400, sent.body), sent.body)
    assert not check(secret, {}, sent.body)


def test_only_the_events_asked_for_are_sent_and_none_after_deleting(service, receiver):
    hook(service, f"{receiver.url}/failures", ["job.failed"])
    deleted = hook(service, f"{receiver.url}/deleted")
    service.run("forecasts", FORECAST)
    assert service.ok("DELETE", f"/v1/webhooks/{deleted['id']}")["removed"] == 1
    send(service)
    assert receiver.received == []


def test_an_event_is_stored_with_the_end_of_its_job_or_not_at_all(service, receiver):
    webhook, job = hook(service, receiver.url), service.submit("forecasts", FORECAST)
    with pytest.raises(ZeroDivisionError), service.database.write() as connection:
        _ = end_job(connection, job, "succeeded") / 0
    assert outcomes(service, webhook) == []
    service.work()
    assert [(each["job_id"], each["status"]) for each in outcomes(service, webhook)] == [(job, "pending")]


def test_a_failing_receiver_is_tried_with_growing_pauses_for_a_day(service):
    with receiving(lambda path: 500) as receiver:
        webhook, pauses = hook(service, receiver.url), []
        service.run("forecasts", FORECAST)
        send(service)
        while pending := outcomes(service, webhook, status="pending"):
            last, following = (
                datetime.fromisoformat(pending[0][n]) for n in ("attempted_at", "next_attempt_at")
            )
            pauses.append((following - last).total_seconds())
            pass_time(service, pauses[-1] + 0.01)
            send(service)
    assert pauses[:12] == pytest.approx([5, 10, 20, 40, 80, 160, 320, 640, 1280, 2560, 3600, 3600], abs=2)
    assert 86_400 < sum(pauses) < 86_400 + 3_700
    (ended,) = outcomes(service, webhook)
    assert (ended["status"], ended["response_status"], ended["attempts"]) == ("failed", 500, len(pauses) + 1)
    assert {each.headers["webhook-id"] for each in receiver.received} == {ended["id"]}
    assert len(receiver.received) == ended["attempts"]


def test_an_attempt_whose_worker_died_is_made_again_and_its_late_failure_is_ignored(service, receiver):
    webhook = hook(service, receiver.url)
    service.run("forecasts", FORECAST)
    with service.database.write() as connection:
        lost = outbox.claim_delivery(connection, webhook["id"], sender.LEASE_SECONDS)
    send(service)
    assert receiver.received == []
    pass_time(service, sender.LEASE_SECONDS)
    send(service)
    with service.database.write() as connection:
        outbox.record_attempt(connection, lost, None, "too late")
    assert [(each["status"], each["attempts"]) for each in outcomes(service, webhook)] == [("delivered", 2)]


def test_a_receiver_that_hangs_holds_up_no_job_and_no_other_webhook(service):
    release = threading.Event()
    with receiving(lambda path: 204 if path == "/quick" or release.wait(60) else 500) as receiver:
        hook(service, f"{receiver.url}/slow")
        hook(service, f"{receiver.url}/quick")
        sending = Sender(service.database, service.settings)
        for count in (1, 2):
            service.run("forecasts", FORECAST)
            eventually(lambda n=count: sending.start_due(threading.Event()) and len(receiver.received) == n)
        assert [each.path for each in receiver.received] == ["/quick"] * 2
        release.set()
        eventually(lambda: not sending.start_due(threading.Event()))
    assert [each.path for each in receiver.received[2:]] == ["/slow"] * 2


def test_silence_a_redirect_and_a_closed_port_are_failures_that_say_why(service, monkeypatch):
    with receiving(lambda path: 307) as receiver, socket.socket() as closed, socket.socket() as silent:
        for each in (closed, silent):
            each.bind(("127.0.0.1", 0))
        silent.listen()
        urls = [receiver.url, *(f"http://127.0.0.1:{each.getsockname()[1]}" for each in (closed, silent))]
        for url in urls:
            hook(service, url)
        service.run("forecasts", FORECAST)
        monkeypatch.setattr(sender, "ANSWER_SECONDS", 1.5)
        send(service)
    details = [each["last_delivery"]["detail"] for each in service.get("/v1/webhooks")["items"]]
    for detail, cause in zip(details, ("not followed", "not be reached", "in time"), strict=True):
        assert cause in detail
    assert [each.path for each in receiver.received] == ["/"]


def test_a_key_limited_to_sites_hears_only_of_those_until_it_is_revoked(service, receiver):
    shop(service)
    everything, south = service.key("all"), service.key("south", sites=["south"])
    hooks = {}
    for name, key in {"all": everything, "shop": service.key("shop", sites=["shop"]), "south": south}.items():
        service.http.headers.update(key)
        hooks[name] = hook(service, f"{receiver.url}/{name}")
    assert [each["sites"] for each in service.get("/v1/webhooks")["items"]] == [["south"]]
    assert service.http.delete(f"/v1/webhooks/{hooks['shop']['id']}").status_code == 404
    assert service.http.get(f"/v1/webhooks/{hooks['all']['id']}/deliveries").status_code == 404
    own = service.run("forecasts", FORECAST)["id"]
    service.http.headers.update(everything)
    at_shop, others = plan(service)["id"], service.run("forecasts", FORECAST)["id"]
    send(service)
    heard = {
        name: {r.event["data"]["id"] for r in receiver.received if r.path == f"/{name}"} for name in hooks
    }
    assert heard == {"all": {own, at_shop, others}, "shop": {at_shop}, "south": {own}}
    plan(service)
    with service.database.write() as connection:
        revoke_key(connection, "shop")
    plan(service)
    send(service)
    assert [each["status"] for each in outcomes(service, hooks["shop"])] == ["failed", "delivered"]
    assert sum(each.path == "/shop" for each in receiver.received) == 1


NOT_PUBLIC = """
127.0.0.1 127.8.8.8 0.0.0.0 10.1.2.3 172.16.0.1 192.168.1.1 169.254.1.1 100.64.0.1 224.0.0.1 192.0.0.100
::1 :: fe80::1 fe80::1%2 fd00::1 fec0::1 ff02::1 ::ffff:10.0.0.1 ::10.0.0.1 64:ff9b::a00:1 2002:a00:1::
"""


@pytest.mark.parametrize("address", NOT_PUBLIC.split())
def test_the_guard_refuses_a_name_with_any_address_that_is_not_public(dns, address):
    url = addresses.parse_url("https://hooks.test/in")
    dns["hooks.test"] = public = ["93.184.216.34", "2606:2800:220:1::1", "64:ff9b::5db8:d822"]
    assert addresses.checked_addresses(url, Settings()) == public
    dns["hooks.test"] = [*public, address]
    with pytest.raises(InvalidInput, match="RESTOCK_WEBHOOK_HOSTS"):
        addresses.checked_addresses(url, Settings(webhook_hosts=f"other.test,{address}"))
    assert address in addresses.checked_addresses(url, Settings(webhook_hosts="other.test,hooks.test"))


def test_a_bad_url_is_refused_and_an_unknown_host_draws_a_warning(service, dns):
    dns["inside.test"] = ["10.0.0.1"]
    bad = ["http://inside.test/", "ftp://erp.test/", "erp.test/in", "http://", "http://a:b@erp.test/"]
    for url in (
        *bad,
        "http://xn--a/",
        "http://erp.test:99999/",
        "http://erp.test/\x00",
        f"http://{'a' * 70}.test/",
    ):
        answer = service.http.post("/v1/webhooks", json={"url": url, "events": EVENTS})
        assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, "/url"), url
    made = service.ok("POST", "/v1/webhooks", AUTOMATION_EXAMPLES["create_webhook"])
    assert [each["code"] for each in made["warnings"]] == ["unknown_host"]


def test_the_address_is_checked_again_for_each_attempt(service, receiver, dns):
    webhook = hook(service, f"http://later.test:{receiver.server_port}/")
    dns["later.test"] = ["127.0.0.1"]
    service.run("forecasts", FORECAST)
    send(service)
    assert "RESTOCK_WEBHOOK_HOSTS" in outcomes(service, webhook)[0]["detail"]
    assert receiver.received == []


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_it_connects_to_the_checked_address_and_verifies_the_hosts_name(service, dns, tmp_path, monkeypatch):
    """Only the stub knows these names, so a second look-up would find nothing."""
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    make = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=erp.test -addext subjectAltName=DNS:erp.test"
    subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(certificate, key)
    monkeypatch.setattr(sender, "_tls_context", lambda: ssl.create_default_context(cafile=certificate))
    with receiving(tls=tls) as receiver:
        hook(service, f"https://erp.test:{receiver.server_port}/in")
        misnamed = hook(service, f"https://127.0.0.1:{receiver.server_port}/in")
        service.run("forecasts", FORECAST)
        send(service)
    assert [each.headers["Host"] for each in receiver.received] == [f"erp.test:{receiver.server_port}"]
    assert "CERTIFICATE_VERIFY_FAILED" in outcomes(service, misnamed)[0]["detail"]
