import json
import subprocess

import pytest
import yaml

from hicloom.version import __version__
from hicloom_jobs.settings import Settings
from tests.support.chart import CHART, EVERYTHING, LEAST, parsed, pods, render, settings_from, template
from tests.support.kubernetes import need

GIB = 2**30


@pytest.fixture(scope="module")
def everything():
    return render(*EVERYTHING)


def container(pod):
    (only,) = pod["spec"]["containers"]
    return only


def settings(pod):
    return settings_from({item["name"]: item["value"] for item in container(pod)["env"] if "value" in item})


def test_lint():
    need("helm")
    done = subprocess.run(["helm", "lint", "--strict", CHART, *LEAST], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_chart_is_of_this_release():
    assert yaml.safe_load((CHART / "Chart.yaml").read_text())["appVersion"] == __version__


def test_the_schema_names_only_real_settings():
    schema = json.loads((CHART / "values.schema.json").read_text())
    assert set(schema["properties"]["settings"]["propertyNames"]["enum"]) <= set(Settings.model_fields)


def test_every_pod_reads_the_settings_that_were_given(everything):
    assert len(pods(everything)) == 6
    for pod in pods(everything).values():
        read = settings(pod)
        assert read.require_tokens
        assert read.pools == {"small": 8 * GIB, "512": 512 * GIB}
        assert (read.quota_bytes, read.quota_jobs, read.retention_days) == (5 * 10**12, 0, 0.5)
        assert read.cors_origins == ("https://a.example.org", "https://b.example.org")
        mounts = [mount["mountPath"] for mount in container(pod)["volumeMounts"]]
        assert read.storage_url in mounts
        assert all(any(path.is_relative_to(mount) for mount in mounts) for path in (read.data_dir, read.scratch_dir))


def test_the_commands_take_their_arguments(everything):
    given = {name: parsed(container(pod)["args"]) for name, pod in pods(everything).items()}
    api = container(pods(everything)["centre-hicloom-api"])
    assert given["centre-hicloom-api"]["port"] == api["ports"][0]["containerPort"]
    assert given["centre-hicloom-worker-small"]["concurrency"] == 3
    assert given["centre-hicloom-worker-small"]["exit_when_idle"] is None
    assert given["centre-hicloom-extra-small"]["exit_when_idle"] == 120


def test_a_worker_has_room_for_all_its_stages(everything):
    resources = container(pods(everything)["centre-hicloom-worker-small"])["resources"]
    assert resources["requests"] == {"cpu": "6", "memory": f"{3 * 8 * 1024 + 512}Mi"}
    assert resources["limits"] == {"memory": resources["requests"]["memory"]}


def test_selectors_pick_only_their_own_pods(everything):
    def picked(labels):
        return [name for name, pod in pods(everything).items() if labels.items() <= pod["metadata"]["labels"].items()]

    for found in everything:
        if found["kind"] == "Service":
            assert picked(found["spec"]["selector"]) == ["centre-hicloom-api"]
        elif found["kind"] in ("Deployment", "PodDisruptionBudget"):
            assert picked(found["spec"]["selector"]["matchLabels"]) == [found["metadata"]["name"]]
        elif found["kind"] == "NetworkPolicy":
            expected = ["centre-hicloom-api"] if "ingress" in found["spec"] else list(pods(everything))
            assert picked(found["spec"]["podSelector"]["matchLabels"]) == expected


def test_extra_workers_cover_what_the_standing_ones_cannot_hold(everything):
    (scaler,) = (found for found in everything if found["metadata"]["name"] == "centre-hicloom-extra-small")
    trigger = scaler["spec"]["triggers"][0]["metadata"]
    series = '{pool="small",namespace="default",service="centre-hicloom"}'
    assert (
        trigger["query"] == f"clamp_min(max(hicloom_queue_depth{series}) + max(hicloom_stages_running{series}) - 6, 0)"
    )
    assert trigger["threshold"] == "3"
    job = scaler["spec"]["jobTargetRef"]
    assert job["template"]["spec"]["restartPolicy"] == "OnFailure", "a restarted worker reports a kill for memory"
    assert job["backoffLimit"] > 1


def test_the_longest_names_fit_and_stay_distinct():
    pools = {"a" * 16: {"memoryGiB": 100}}
    first, second = (pods(render(*EVERYTHING, release="r" * 52 + end, pools=pools)) for end in "ab")
    assert max(map(len, first)) <= 63
    assert not first.keys() & second.keys()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"existingSecret": ""}, "existingSecret"),
        ({"storage": {"url": ""}}, "storage"),
        ({"storage": {"existingClaim": "both"}}, "storage"),
        ({"ingress": {"enabled": True}}, "host"),
        ({"autoscaling": {"enabled": True}}, "prometheusUrl"),
        ({"api": {"replica": 3}}, "replica"),
        ({"settings": {"database_url": "postgresql://secret"}}, "database_url"),
        ({"pools": {"huge": {"replicas": 1}}}, "memoryGiB"),
        ({"pools": {"twin": {"memoryGiB": 8}}}, "same memoryGiB"),
        ({"pools": {"large": {"replicas": 0}}}, "large has no workers"),
    ],
)
def test_wrong_values_are_refused(values, message):
    done = template(*LEAST, **values)
    assert done.returncode != 0
    assert message in done.stderr
