import ssl
from pathlib import Path

import pytest

from hicloom.errors import InputError
from hicloom.spec.parameters import INPUT_KINDS, STAGES, Parameters
from hicloom.spec.sample import IDENTITY
from hicloom_jobs.broker import celery_app
from hicloom_jobs.intake.fields import PLAIN
from hicloom_jobs.scheduling.schedule import CHECKSUM
from hicloom_jobs.service import Service
from hicloom_jobs.settings import Settings, load_settings


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("POOLS", "small"),
        ("POOLS", "small=16"),
        ("POOLS", "a=1G,b=1G"),
        ("INPUT_ROOTS", "data"),
        ("LEASE_SECONDS", "0"),
        ("CACHE_DAYS", "999999"),
        ("QUOTA_BYTES", "99EB"),
        ("BROKER_URL", "broker.test:6379"),
        ("BROKER_URL", "/data/broker.sqlite"),
        ("BROKER_URL", "redis://user:secret/word@broker.test"),
        ("STORAGE_URL", "s3://"),
        ("STORAGE_URL", "gs://bucket"),
        ("S3_ENDPOINT_URL", "store.test:9000"),
        ("CORS_ORIGINS", "*"),
        ("CORS_ORIGINS", "https://portal.test/jobs"),
        ("WEBHOOK_HOSTS", "https://portal.test"),
    ],
)
def test_a_wrong_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(f"HICLOOM_{name}", value)
    with pytest.raises(InputError, match=f"HICLOOM_{name}") as caught:
        load_settings()
    assert "secret" not in str(caught.value)


def test_origins_are_read_as_a_browser_sends_them():
    assert load_settings(cors_origins="https://Portal.test/").cors_origins == ("https://portal.test",)


@pytest.mark.parametrize(("query", "check"), [("", ssl.CERT_REQUIRED), ("?ssl_cert_reqs=none", ssl.CERT_NONE)])
def test_the_certificate_of_redis_is_verified_unless_the_url_says_otherwise(query, check):
    unopened = celery_app(load_settings(broker_url=f"rediss://broker.test/0{query}")).connection_for_write()
    assert unopened.ssl == {"ssl_cert_reqs": check}


@pytest.mark.parametrize("named", [False, True])
def test_the_sqlite_files_lie_where_they_are_meant_to(tmp_path, named):
    data, broker = tmp_path / "what? 100%25", tmp_path / "named.sqlite"
    service = Service(load_settings(data_dir=data, broker_url=f"sqlite:///{broker}" if named else None))
    service.engine.connect().close()
    service.broker.send({"default": 1})
    assert service.broker.length("default") == 1
    service.close()
    service.broker.close()
    files = {path for path in tmp_path.rglob("*") if path.is_file()}
    assert files == {data / "hicloom.sqlite", broker if named else data / "broker.sqlite"}


def test_the_largest_pool_takes_what_fits_none(monkeypatch):
    monkeypatch.setenv("HICLOOM_POOLS", "large=2GiB, small=1GiB")
    settings = load_settings()
    assert [settings.pool_for(size).name for size in (0, 2**30, 2**30 + 1, 2**40)] == ["small"] * 2 + ["large"] * 2


def test_every_setting_is_in_the_docs():
    page = (Path(__file__).parents[2] / "docs" / "settings.md").read_text()
    assert [name for name in Settings.model_fields if f"`HICLOOM_{name.upper()}`" not in page] == []


def test_a_field_of_a_form_means_one_thing():
    """The sample's identity is both a job's field and a parameter, and the two are kept as one."""
    names = [*PLAIN, *INPUT_KINDS, *Parameters.model_fields]
    assert sorted(names) == sorted([*set(names), *IDENTITY])
    assert CHECKSUM not in STAGES
