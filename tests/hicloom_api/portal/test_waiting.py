"""Jobs that are started before their uploads have ended."""

import pytest
from playwright.sync_api import expect

from hicloom_jobs.db import accounts
from tests.support.portal import choose, drop, follow, press, sign_in, titled


def begin(page, name="Hare"):
    """Fill in the form. The upload of slow.pairs stays unfinished until the returned function is called."""
    follow(page, "New job")
    drop(page, "Draft", "draft.fa", b"ACGT")
    expect(page.get_by_text("4 B, uploaded")).to_be_visible()
    held = []
    page.route("**/complete", lambda route: held.append(route), times=1)
    with page.expect_request("**/complete"):
        drop(page, "Contacts", "slow.pairs", f"{name}'s pairs".encode())
    page.get_by_label("Job name").fill(name)
    return lambda **changes: held[0].continue_(**changes)


def start(page):
    press(page, "Start job")
    expect(page.get_by_text("Starts after 1 upload")).to_be_visible()


def jobs(rig, http=None):
    found = (rig.job(job["id"], http) for job in (http or rig.http).get("/v1/jobs").json["items"])
    return [(job["name"], [file["name"] for file in job["inputs"]]) for job in found]


@pytest.fixture
def tray(laptop):
    return laptop.get_by_role("complementary")


def test_a_waiting_job_is_shown_on_every_page_and_keeps_its_name(laptop, tray, rig):
    release = begin(laptop)
    start(laptop)
    expect(laptop.get_by_label("Job name")).to_be_disabled()
    follow(laptop, "New job")
    expect(tray).to_contain_text("HareStarts after 1 upload")
    expect(laptop.get_by_label("Job name")).to_have_value("")
    laptop.get_by_label("Job name").fill("Fox")
    release()
    expect(tray).to_contain_text("HareStarted")
    expect(laptop.get_by_label("Job name")).to_have_value("Fox")
    assert jobs(rig) == [("Hare", ["draft.fa", "slow.pairs"])]
    tray.get_by_role("link").click()
    titled(laptop, "Hare")
    expect(tray).to_be_empty()


def test_a_refusal_is_shown_wherever_the_user_is_and_the_form_is_kept(laptop, tray, rig):
    release = begin(laptop)
    start(laptop)
    follow(laptop, "Batches")
    other = rig.submit()
    with rig.service.write() as tx:
        accounts.set_limits(tx, "local", {"quota_jobs": "1"})
    release()
    expect(tray.get_by_role("alert")).to_contain_text("Not started. The account may have 1 unfinished")
    rig.http.delete(f"/v1/jobs/{other}")
    tray.get_by_role("link").click()
    titled(laptop, "Hare")
    press(laptop, "Start job")
    expect(laptop.get_by_role("heading", name="Stages")).to_be_visible()
    assert jobs(rig) == [("Hare", ["draft.fa", "slow.pairs"])]


def test_it_waits_for_a_file_that_replaces_another_but_not_once_one_is_removed(laptop, rig, tmp_path):
    begin(laptop)
    start(laptop)
    press(laptop, "Remove draft.fa")
    expect(laptop.get_by_text("Not started: a file was removed")).to_be_visible()
    drop(laptop, "Draft", "other.fa", b"ACGTAC")
    expect(laptop.get_by_text("6 B, uploaded")).to_be_visible()
    start(laptop)
    (tmp_path / "right.pairs").write_text("right")
    choose(laptop, "Replace slow.pairs", tmp_path / "right.pairs")
    expect(laptop.get_by_role("heading", name="Stages")).to_be_visible()
    assert jobs(rig) == [("Hare", ["other.fa", "right.pairs"])]


def test_a_failed_upload_is_named_and_the_job_starts_once_it_is_resumed(laptop, rig):
    release = begin(laptop)
    start(laptop)
    release(url=laptop.url.partition("#")[0] + "v1/nowhere")
    expect(laptop.get_by_text("Waits for slow.pairs, which was not uploaded")).to_be_visible()
    press(laptop, "Resume all")
    expect(laptop.get_by_role("heading", name="Stages")).to_be_visible()
    assert jobs(rig) == [("Hare", ["draft.fa", "slow.pairs"])]


def test_a_wrong_parameter_is_marked_in_plain_words_before_the_uploads_end(laptop):
    begin(laptop)
    laptop.get_by_text("more parameters").click()
    laptop.get_by_label("Enzyme").fill("Nope")
    laptop.get_by_text("more parameters").click()
    press(laptop, "Start job")
    expect(laptop.get_by_role("alert").last).to_contain_text("Enzyme: 'Nope' is no enzyme")
    expect(laptop.locator(".field", has=laptop.get_by_label("Enzyme")).locator(".fault")).to_be_visible()


def test_a_job_that_a_reload_has_ended_is_named(laptop, tray):
    begin(laptop)
    start(laptop)
    laptop.reload()
    expect(tray).to_contain_text("HareNot started: the page was reloaded")


def test_the_first_token_and_signing_out_lose_nothing_unasked(laptop, tray, rig):
    release = begin(laptop)
    start(laptop)
    token = rig.token("local")
    laptop.get_by_role("navigation").get_by_role("link", name="Jobs").click()
    expect(laptop.get_by_text("hicloom token create local")).to_be_visible()
    sign_in(laptop, token)
    press(laptop, "Sign out")
    press(laptop, "Go back")
    follow(laptop, "Batches")
    titled(laptop, "Batches")
    expect(tray).to_contain_text("HareStarts after")
    release(headers={"Authorization": f"Bearer {token}"})
    expect(tray).to_contain_text("HareStarted")

    begin(laptop, "Fox")
    start(laptop)
    press(laptop, "Sign out")
    press(laptop, "Sign out anyway")
    sign_in(laptop, rig.token("lab"))
    follow(laptop, "Jobs")
    expect(laptop.get_by_text("hicloom token create local")).to_be_visible()
    expect(tray).to_be_empty()
