import base64
import hashlib
import hmac
import json
import time

import pytest
from werkzeug import Request, Response

from hicloom.errors import InputError
from hicloom_jobs.scheduling import webhooks
from hicloom_jobs.settings import Settings
from tests.support.rig import on_both


def receiver(statuses, calls):
    @Request.application
    def app(request):
        calls.append((request.path, dict(request.headers), request.get_data()))
        return Response(status=statuses.pop(0), headers={"Location": "/elsewhere"})

    return app


def deliver(rig, job, rounds):
    for _ in range(rounds):
        webhooks.deliver_due(rig.service)
        time.sleep(0.02)
    return [event["message"] for event in rig.http.get(f"/v1/jobs/{job}/events?type=webhook").json["items"]]


@on_both
def test_a_webhook_is_signed_and_retried_but_not_redirected(rig):
    calls = []
    with rig.listening(receiver([500, 307, 204], calls)) as url:
        rig.settings.webhook_hosts, rig.settings.retry_seconds = (url.removeprefix("http://"),), 0.001
        job = rig.submit(webhook=f"{url}/hook")
        rig.finish()
        told = deliver(rig, job, 4)
    assert told == [f"the receiver answered {status}; will try again" for status in (500, 307)] + ["delivered"]
    assert len({(path, headers["Webhook-Id"], body) for path, headers, body in calls}) == 1
    _, headers, body = calls[-1]
    key = base64.b64decode(rig.http.get("/v1/account").json["webhook_secret"][6:])
    signed = hmac.new(key, f"{headers['Webhook-Id']}.{headers['Webhook-Timestamp']}.".encode() + body, hashlib.sha256)
    assert headers["Webhook-Signature"] == "v1," + base64.b64encode(signed.digest()).decode()
    assert (json.loads(body)["data"]["id"], json.loads(body)["data"]["state"]) == (job, "COMPLETE")


def test_a_host_that_is_no_longer_allowed_is_not_called(rig):
    calls = []
    with rig.listening(receiver([], calls)) as url:
        rig.settings.webhook_hosts = (url.removeprefix("http://"),)
        job = rig.submit(webhook=url)
        rig.settings.webhook_hosts, rig.settings.tries = (), 1
        rig.http.post(f"/v1/jobs/{job}/cancel")
        (told,) = deliver(rig, job, 2)
        assert rig.post(webhook=url).status_code == 422
    assert "may not call" in told
    assert calls == []


ALLOWING = Settings(webhook_hosts=("Portal.test", "localhost:9000"))


@pytest.mark.parametrize("url", ["https://portal.test/a?b", "http://PORTAL.test:80", "http://localhost:9000/"])
def test_allowed_hosts(url):
    assert webhooks.allowed(ALLOWING, url).host in ("portal.test", "localhost")


@pytest.mark.parametrize(
    "url",
    [
        "https://portal.test.other.test/",
        "https://portal.test@other.test/",
        "https://other.test/#portal.test",
        "https://portal.test:8443/",
        "http://localhost/",
        "ftp://portal.test/",
        "portal.test",
        "http://[",
    ],
)
def test_other_hosts_are_refused_by_their_names_alone(url):
    with pytest.raises(InputError, match="webhook"):
        webhooks.allowed(ALLOWING, url)
