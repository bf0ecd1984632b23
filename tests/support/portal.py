"""The portal in Chromium, as a user drives it."""

import base64
import subprocess
from contextlib import contextmanager

from playwright.sync_api import expect

from tests.support.processes import HICLOOM

MARKUP = "<img/src=x/onerror=alert(1)>"
FORMULA = "=HYPERLINK(A1)"
PATIENCE = 60_000  # milliseconds, for a loaded machine
JOB_PATIENCE = 480_000  # the first job also compiles the kernels


def hicloom(server, *arguments):
    return subprocess.run([*HICLOOM, *arguments], env=server.env, check=True, capture_output=True, text=True).stdout


@contextmanager
def visiting(browser, server, *others, width=1280):
    """A page that fails its test on a script error, a breach of its policy, a pop-up or a request to another host."""
    faults = []
    expect.set_options(timeout=PATIENCE)
    with browser.new_context(viewport={"width": width, "height": 900}) as context:
        context.set_default_timeout(PATIENCE)
        page = context.new_page()
        allowed = ("data:", f"blob:{server.url}/", *(f"{url}/" for url in (server.url, *others)))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (dialog.type == "beforeunload" or faults.append(dialog), dialog.accept()))
        page.on("request", lambda request: request.url.startswith(allowed) or faults.append(request.url))
        # The browser also logs each answer that is a refusal, which tests provoke.
        page.on("console", lambda m: m.type == "error" and "Failed to load" not in m.text and faults.append(m.text))
        # Playwright starts to catch file dialogs some time after their first listener is added, so one is added early.
        page.on("filechooser", lambda chooser: None)
        page.goto(server.url)
        yield page
    assert faults == []


def sign_in(page, token):
    expect(page.get_by_label("API token")).to_be_focused()
    page.keyboard.insert_text(token)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()


def follow(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name, exact=True).click()
    expect(page.get_by_role("navigation").get_by_role("link", name=name, exact=True)).to_have_attribute(
        "aria-current", "page"
    )


def press(page, name):
    page.get_by_role("button", name=name, exact=True).last.click()


def drop(page, label, name, content):
    transfer = page.evaluate_handle(
        """([name, content]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))], name));
            return transfer;
        }""",
        [name, base64.b64encode(content).decode()],
    )
    page.locator(".drop", has=page.get_by_label(label, exact=True)).dispatch_event("drop", {"dataTransfer": transfer})


def download(page, control):
    with page.expect_download() as started:
        control.click()
    return started.value.path().read_bytes()


def fits(page):
    """Whether the page needs no sideways scrolling on a small phone."""
    size = page.viewport_size
    page.set_viewport_size({"width": 320, "height": 640})
    width = page.evaluate("document.documentElement.scrollWidth")
    page.set_viewport_size(size)
    return width <= 320


def visit(page, address):
    page.goto(f"{page.url.partition('#')[0]}#/{address}")


def titled(page, text):
    expect(page.get_by_role("heading", level=1)).to_have_text(text)


def choose(page, button, *files):
    """Press a button that opens the browser's dialog for files."""
    with page.expect_file_chooser() as chooser:
        press(page, button)
    chooser.value.set_files(files[0] if len(files) == 1 else files)
