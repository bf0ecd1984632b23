"""The machine's Chromium, under Playwright."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import pytest
from playwright.sync_api import Browser, Page, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def chromium() -> Iterator[Browser]:
    """Only one can be open in a process, so use it in a fixture of module scope or less."""
    if not (program := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program, args=QUIET) as browser:
        yield browser


def change_colour_scheme(page: Page, scheme: Literal["dark", "light"]) -> None:
    """Returns once the page has been told, which can be several frames after the browser has answered."""
    page.evaluate(
        """() => {
            window.scheme = matchMedia("(prefers-color-scheme: dark)");
            window.schemeChanged = new Promise((done) => (scheme.onchange = () => requestAnimationFrame(done)));
        }"""
    )
    page.emulate_media(color_scheme=scheme)
    page.evaluate("schemeChanged")
