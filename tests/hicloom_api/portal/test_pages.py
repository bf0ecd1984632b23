"""The pages that need no finished job, against an API that has no worker."""

import csv
import hashlib
import io
import random
import uuid

import httpx
import pytest
from playwright.sync_api import expect

from hicloom.spec.parameters import INPUT_KINDS, Parameters
from hicloom.spec.sample import IDENTITY
from hicloom.spec.scaffolding import METHODS
from hicloom_cli.client import Client
from tests.support.backends import shared_backends
from tests.support.portal import FORMULA, MARKUP, download, drop, fits, follow, hicloom, press, sign_in, visiting
from tests.support.serve import Server

PART = 5 * 2**20


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """On S3, where the browser has to reach a second host."""
    server = Server(tmp_path_factory.mktemp("portal"), "api", part_size=PART, **shared_backends().settings())
    hicloom(server, "migrate", "--create-bucket")
    yield server.start()
    server.stop()


@pytest.fixture
def token(server):
    return hicloom(server, "token", "create", f"a{uuid.uuid4().hex[:8]}").strip()


@pytest.fixture
def client(server, token):
    with Client(server.url, token) as client:
        yield client


@pytest.fixture
def page(browser, server, token):
    with visiting(browser, server, shared_backends().s3_url) as page:
        sign_in(page, token)
        yield page


def test_the_page_allows_only_its_own_code_and_its_store(server):
    answer = httpx.get(server.url, trust_env=False)
    policy = dict(rule.split(" ", 1) for rule in answer.headers["Content-Security-Policy"].split("; "))
    assert (policy["default-src"], policy["script-src"], policy["style-src"]) == ("'none'", "'self'", "'self'")
    assert policy["connect-src"] == f"'self' {shared_backends().s3_url}"
    assert httpx.get(f"{server.url}/portal/%2e%2e/__init__.py", trust_env=False).status_code == 404


def test_a_wrong_or_revoked_token_leads_to_the_sign_in_page(page, server, token):
    press(page, "Sign out")
    page.get_by_label("API token").fill("wrong")
    press(page, "Sign in")
    expect(page.get_by_role("alert")).to_have_text("This token is not known, or was revoked.")
    assert fits(page)
    assert token not in page.evaluate("JSON.stringify([sessionStorage, localStorage])")

    page.reload()
    sign_in(page, token)
    account = page.locator("#account").inner_text().split()[0]
    (line,) = (line for line in hicloom(server, "token", "list").splitlines() if account in line)
    hicloom(server, "token", "revoke", line.split()[0])
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_the_form_offers_all_that_the_api_takes_and_sends_only_what_was_changed(page, client):
    follow(page, "New job")
    assert [
        choice.strip() for choice in page.get_by_role("group", name="Method").locator("label").all_inner_texts()
    ] == [*METHODS]
    assert page.locator("input[type=file]").count() == len(INPUT_KINDS)
    text = page.locator("main").text_content()
    described = {name: field.description.replace("`", "") for name, field in Parameters.model_fields.items()}
    missing = {name for name, description in described.items() if description not in text}
    assert missing <= set(IDENTITY)  # these are asked for as the job's description

    press(page, "Start job")
    expect(page.get_by_role("alert").last).to_contain_text("draft")
    drop(page, "Draft", "draft.fa", b">a\nACGT\n")
    drop(page, "Contacts", "wrong.pairs", b"wrong")
    press(page, "Remove wrong.pairs")
    drop(page, "Contacts", "contacts.pairs", b"contacts")
    page.get_by_text("more parameters").click()
    assert fits(page)
    page.get_by_label("Find a parameter").fill("min-mapq")
    expect(page.get_by_label("Protect", exact=True)).to_be_hidden()
    page.get_by_label("Min mapq").fill("0")
    page.get_by_label("Find a parameter").fill("")
    page.get_by_label("Cut", exact=True).uncheck()
    page.get_by_label("Protect", exact=True).fill("a\n\n12\n")
    page.get_by_label("Until").select_option("export")
    page.get_by_label("Taxon id").fill("4932")
    follow(page, "Jobs")
    follow(page, "New job")
    press(page, "Start job")

    expect(page.get_by_text("Waits for a worker").first).to_be_visible()
    (job,) = (client.job(summary.id) for summary in client.jobs())
    assert job.parameters == {"min_mapq": 0, "cut": False, "protect": ["a", "12"], "until": "export"}
    assert (job.taxon_id, [file.name for file in job.inputs]) == (4932, ["draft.fa", "contacts.pairs"])

    press(page, "Cancel")
    assert fits(page)
    press(page, "Cancel job")
    page.get_by_role("link", name="Run with changes").click()
    expect(page.get_by_role("button", name="Replace draft.fa")).to_be_visible()
    assert fits(page)
    page.get_by_text("more parameters").click()
    page.get_by_label("Cut", exact=True).check()
    page.get_by_label("Until").select_option("Not set")
    press(page, "Start job")
    expect(page.get_by_role("link", name=job.id)).to_be_visible()
    child = next(client.jobs())
    assert child.parameters == {**job.parameters, "cut": True, "until": None}


@pytest.mark.parametrize("interruption", ["a lost part", "a reload, where the browser makes no checksum"])
def test_an_interrupted_upload_carries_on_from_its_parts(page, client, tmp_path, interruption):
    if interruption != "a lost part":
        page.add_init_script("delete Crypto.prototype.subtle")
        page.reload()
    content = random.Random(1).randbytes(2 * PART + 1000)
    (tmp_path / "large.pairs").write_bytes(content)
    held, sent = [], []
    page.on("requestfinished", lambda request: request.method == "PUT" and sent.append(request.url))
    page.route(lambda url: "partNumber=2" in url, lambda route: held.append(route), times=1)
    follow(page, "New job")
    page.get_by_label("Contacts", exact=True).set_input_files(tmp_path / "large.pairs")
    expect(page.get_by_text("5.24 MB of 10.5 MB")).to_be_visible()
    assert 0.49 < float(page.get_by_role("progressbar").get_attribute("value")) < 0.51
    while len(sent) < 2:
        page.wait_for_event("requestfinished")
    if interruption == "a lost part":
        held[0].abort()
    else:
        page.reload()
        page.get_by_label("Contacts", exact=True).set_input_files(tmp_path / "large.pairs")

    expect(page.get_by_text("10.5 MB, uploaded")).to_be_visible()
    (upload,) = client.uploads()
    assert (upload.verified, upload.sha256, len(sent)) == (True, hashlib.sha256(content).hexdigest(), 3)


def test_a_batch_from_a_sheet_is_browsed_filtered_and_cancelled(page, client, tmp_path):
    (tmp_path / "file").write_text(">a\nACGT\n")
    file = client.upload(tmp_path / "file").id
    rows = [f"{FORMULA}{number},{MARKUP},{file},{file},{number % 2}" for number in range(30)]
    sheet = "\n".join(["name,species,draft,contacts,label.odd", *rows])
    follow(page, "Batches")
    drop(page, "Sample sheet", "sheet.csv", f"{sheet}\nlast,,{file},,\n".encode())
    expect(page.get_by_text("sheet.csv, line 32")).to_be_visible()
    drop(page, "Sample sheet", f"{MARKUP}.csv", sheet.encode())
    press(page, "Start batch")

    expect(page.get_by_role("heading", level=1)).to_have_text(f"{MARKUP}.csv")
    jobs = page.locator("tbody tr")
    expect(jobs).to_have_count(25)
    expect(jobs.first).to_contain_text(MARKUP)
    assert fits(page)
    page.get_by_role("link", name="Next page").click()
    expect(jobs).to_have_count(5)
    page.get_by_label("Search").fill("(a1)2")
    page.keyboard.press("Enter")
    expect(jobs).to_have_count(11)
    page.get_by_label("Search").fill("")
    page.get_by_label("Label").fill("odd=1")
    page.keyboard.press("Enter")
    expect(jobs).to_have_count(15)

    jobs.first.get_by_role("link").focus()
    client.cancel(next(client.jobs(labels={"odd": "1"})).id)
    expect(jobs.first).to_contain_text("Canceled")
    expect(jobs.first.get_by_role("link")).to_be_focused()

    press(page, "Cancel")
    press(page, "Cancel jobs")
    expect(jobs.last).to_contain_text("Canceled")
    summary = download(page, page.get_by_role("button", name="Download summary")).decode()
    names = [row["name"] for row in csv.DictReader(io.StringIO(summary), delimiter="\t")]
    assert sorted(names) == sorted(f"'{FORMULA}{number}" for number in range(30))
    follow(page, "Batches")
    expect(jobs).to_contain_text(["0 of 30"])
    assert fits(page)


def test_an_unknown_address_says_so(page, server):
    expect(page.get_by_text("No jobs yet")).to_be_visible()
    assert fits(page)
    for address in ("nowhere", f"jobs/job_{'0' * 24}"):
        follow(page, "Batches")
        page.goto(f"{server.url}/#/{address}")
        expect(page.get_by_role("heading", name="Not found")).to_be_focused()


def test_an_upload_to_a_full_disk_stops_and_says_so(page, tmp_path):
    (tmp_path / "contacts.pairs").write_text("pairs")
    tries, cors = [], {"Access-Control-Allow-Origin": "*"}
    page.route(lambda url: "partNumber=" in url, lambda route: tries.append(route.fulfill(status=507, headers=cors)))
    follow(page, "New job")
    page.get_by_label("Contacts", exact=True).set_input_files(tmp_path / "contacts.pairs")
    expect(page.get_by_text("disk has no room")).to_be_visible()
    assert len(tries) == 1
