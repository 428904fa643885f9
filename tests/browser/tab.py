"""One tab of headless Chromium, which may reach nothing but the service under test."""

from urllib.parse import urlsplit

PHONE, DESKTOP = {"width": 375, "height": 700}, {"width": 1280, "height": 800}


class Tab:
    """A page that notes every request, and everything that should never happen."""

    def __init__(self, page, url):
        self.page, self.url, self.requests, self.faults = page, url, [], []
        page.route("**/*", self._route)
        page.on(
            "console",
            lambda line: (
                line.type == "error" and "status of 4" not in line.text and self.faults.append(line.text)
            ),
        )
        page.on("pageerror", lambda error: self.faults.append(error.message))
        page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))

    def _route(self, route):
        self.requests.append(route.request.url)
        if urlsplit(route.request.url).netloc == urlsplit(self.url).netloc:
            route.continue_()
        else:
            self.faults.append(f"asked for {route.request.url}")
            route.abort()

    def read(self, path):
        """The text of a page that stands alone."""
        self.requests.clear()
        assert self.page.goto(self.url + path).ok
        assert len(self.requests) == 1
        return self.text()

    def text(self):
        """The text of the page that is open, which runs nothing, and hides no column off to the side."""
        assert self.page.locator("script, img, iframe, object").count() == 0
        self.page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        assert self.page.evaluate("document.documentElement.scrollWidth") <= self.page.viewport_size["width"]
        hidden = (
            "[...document.querySelectorAll('.scroll')].filter(box => box.scrollWidth > box.clientWidth + 1)"
        )
        assert (
            self.page.viewport_size != PHONE
            or self.page.evaluate(f"{hidden}.map(box => box.innerText)") == []
        )
        return self.page.inner_text("body")

    def follow(self, link):
        """Click a link and wait for the whole page, since a click returns when the first bytes arrive."""
        self.page.get_by_role("link", name=link).first.click()
        self.page.wait_for_load_state()

    def press(self, role, name):
        """Reach a link or a button by keyboard alone, press it, and wait for the page that follows."""
        target = self.page.get_by_role(role, name=name).first.element_handle()
        self.page.evaluate("document.activeElement.blur(); getSelection().removeAllRanges()")
        for _ in range(400):
            self.page.keyboard.press("Tab")
            if target.evaluate("element => element == document.activeElement"):
                break
        else:
            raise AssertionError(f"The keyboard never reaches {name!r}.")
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")
        return self.text()
