"""The service in the test's own process, with the graph of `tests.support.toy`."""

import hashlib
import json
import logging
import os
import threading
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

import pytest
from sqlalchemy import update
from werkzeug.serving import make_server

from hicloom_api.app import create_app
from hicloom_jobs.db import accounts
from hicloom_jobs.db.models import Stage, artifact_folder
from hicloom_jobs.scheduling import leases, schedule
from hicloom_jobs.service import Service
from hicloom_jobs.settings import Settings
from hicloom_migrations import migrate
from tests.support import toy
from tests.support.backends import shared_backends
from tests.support.processes import environment

SUMMARY = {"after": {"length": 900, "n50": 500}, "before": {"n50": 60}, "chromosomes": {"count": 2, "share": 0.98}}
RESULTS = {
    "scaffolds.agp": b"0123456789",
    "curation/map.hic": b"map",
    "report.html": b"<p>",
    "summary.json": json.dumps(SUMMARY).encode(),
}
on_both = pytest.mark.parametrize("rig", ["embedded", "real"], indirect=True)
on_real = pytest.mark.parametrize("rig", ["real"], indirect=True)


class Rig:
    """`http` calls the API as the account `local`, until a token exists."""

    def __init__(self, settings):
        self.settings, self.service = settings, Service(settings)
        migrate(self.service)
        self.store = self.service.store
        self.store.create()
        self.app = create_app(self.service)
        self.http = self.app.test_client()

    def token(self, account):
        with self.service.write() as tx:
            return accounts.create_token(tx, account)[1]

    def caller(self, account):
        http = self.app.test_client()
        http.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {self.token(account)}"
        return http

    def post(self, draft="ACGT", http=None, headers=None, **fields):
        """The answer to a form with this text as the draft."""
        files = {"draft": ("draft.fa", draft), "contacts": ("contacts.pairs", "pairs")}
        return (http or self.http).post("/v1/jobs", headers=headers, **form(files | fields))

    def submit(self, *arguments, **fields):
        answer = self.post(*arguments, **fields)
        assert answer.status_code == 201, answer.json
        return answer.json["id"]

    def job(self, job_id, http=None):
        return (http or self.http).get(f"/v1/jobs/{job_id}").json

    def stages(self, job_id, field="state"):
        return [stage[field] for stage in self.job(job_id)["stages"]]

    def claim(self, pool=0, worker="test"):
        return leases.claim(self.service, self.settings.ladder[pool], worker)

    def conclude(self, claim, verdict, **more):
        with self.service.write() as tx:
            verdict(tx, *leases.held(tx, claim.job_id, claim.lease), **more)

    def publish(self, claim, **facts):
        """Publish a stage's output without running it."""
        contents = {f"results/{name}": data for name, data in RESULTS.items()} if claim.task.stage == "export" else {}
        files = {
            name: {"size": len(data), "sha256": hashlib.sha256(data).hexdigest()} for name, data in contents.items()
        }
        for name, data in {"work": b"work", **contents}.items():
            self.store.write(f"{artifact_folder(claim.lease)}/{name}", [data])
        self.conclude(claim, leases.publish, files={"work": {"size": 4}, **files}, facts=facts, peak=1)

    def finish(self):
        """Publish every stage that comes due, and return their names."""
        names = []
        while claim := self.claim():
            self.publish(claim)
            names.append(claim.task.stage)
        return names

    def hurry(self):
        """Let every wait and every lease run out."""
        with self.service.write() as tx:
            tx.execute(update(Stage).values(due_at=tx.now - timedelta(seconds=1)))

    @contextmanager
    def listening(self, app=None):
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        server = make_server("127.0.0.1", 0, app or self.app, threaded=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.port}"
        finally:
            server.shutdown()
            server.server_close()


def form(fields):
    """A multipart body. A value is text, (file name, text), a list of those, or None to leave it out."""
    body = ""
    for name, values in fields.items():
        for value in values if isinstance(values, list) else [] if values is None else [values]:
            filename, text = (f'; filename="{value[0]}"', value[1]) if isinstance(value, tuple) else ("", value)
            body += f'--edge\r\nContent-Disposition: form-data; name="{name}"{filename}\r\n\r\n{text}\r\n'
    return {"data": f"{body}--edge--\r\n".encode(), "content_type": "multipart/form-data; boundary=edge"}


def use_environment(monkeypatch):
    wanted = environment()
    for name in set(os.environ) - set(wanted):
        monkeypatch.delenv(name)
    for name, value in wanted.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def rig(request, tmp_path, monkeypatch):
    """On SQLite and a folder; under `on_both` or `on_real`, on PostgreSQL, Redis and MinIO."""
    use_environment(monkeypatch)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
    monkeypatch.setattr(schedule, "plan", toy.plan)
    real = shared_backends().settings() if getattr(request, "param", None) == "real" else {}
    made = Rig(Settings(data_dir=tmp_path / "data", part_size=5 * 2**20, **real))
    yield made
    made.service.close()
    made.service.broker.close()
