from types import SimpleNamespace

import pytest

from tests.support.chromium import chromium
from tests.support.portal import visiting


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def laptop(browser, rig):
    """The portal of `rig`, which has no tokens, in a small window."""
    with rig.listening() as url, visiting(browser, SimpleNamespace(url=url)) as page:
        page.set_viewport_size({"width": 1366, "height": 650})
        yield page
