"""The editor in Chromium."""

from playwright.sync_api import expect


class EditorPage:
    """The editor by its keys and by the mouse."""

    def __init__(self, page):
        self.page, self.canvas = page, page.get_by_role("application")
        self.suggestions = page.get_by_role("region", name="Suggestions")
        self.latest = page.locator(".latest")

    def drawn(self):
        expect(self.canvas).to_have_attribute("aria-busy", "false")

    def picture(self):
        self.drawn()
        return self.canvas.evaluate("canvas => canvas.toDataURL()")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def find(self, text):
        """Its piece is then selected, and lies in view."""
        self.press("/")
        self.page.keyboard.insert_text(text)
        self.press("Enter")
        self.drawn()

    def point_at(self, contig, position):
        """Put the mouse where the status line names the base nearest to this one."""
        box, place = self.canvas.bounding_box(), self.page.locator(".place")
        nearest = []
        for x in range(30, int(box["width"]), 8):
            self.page.mouse.move(box["x"] + x, box["y"] + box["height"] / 2)
            name, _, at = place.inner_text().split("  ")[0].rpartition(" ")[2].partition(":")
            if name == contig:
                nearest.append((abs(int(at.replace(",", "")) - position), x))
        self.page.mouse.move(*(point := (box["x"] + min(nearest)[1], box["y"] + box["height"] / 2)))
        return point

    def ask(self, key):
        """The first suggestion's text."""
        with self.page.expect_response("**/suggestions"):
            self.press(key)
        expect(self.suggestions).not_to_contain_text("Asking the model")
        return self.suggestions.get_by_role("listitem").first.inner_text()

    def logged(self, verdict, text):
        expect(self.latest).to_contain_text(text)
        expect(self.latest).to_contain_text(verdict)
