"""A running `makeuse workbench`, and its page as an analyst works it."""

import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlencode

from selenium.common import WebDriverException
from selenium.webdriver import ActionChains, Keys

CSS = "css selector"


@contextmanager
def serving(root, *flags):
    """Yields the address and the token. The server must stop on Ctrl-C, having printed nothing more."""
    command = [sys.executable, "-m", "makeuse.pipelines.cli", "workbench", str(root), "--port", "0", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as server:
        try:
            first = server.stdout.readline()
            said = re.search(r"(http://127.0.0.1:\d+)/\?token=(\S+)", first)
            assert said, first + server.stdout.read()
            yield said.groups()
        finally:
            server.send_signal(signal.SIGINT)
            rest = server.communicate(timeout=60)[0]
            print(rest)
    assert (server.returncode, rest) == (0, "")


class Page:
    def __init__(self, browser, address, token, analyst, size=(1440, 900)):
        self.browser = browser
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        browser.get(f"{address}/?{urlencode({'token': token, 'analyst': analyst})}")

    def until(self, holds, what):
        deadline = time.monotonic() + 90
        while time.monotonic() < deadline:
            try:
                if found := holds():
                    return found
            except WebDriverException:  # The page was redrawn meanwhile.
                pass
            time.sleep(0.05)
        raise AssertionError(f"The page never showed {what}:\n{self.browser.find_element(CSS, 'body').text}")

    def _shown(self, selector, text):
        return self.browser.execute_script(
            """const [selector, text] = arguments;
            const said = (element) => element.innerText.replace(/\\s+/g, " ").replaceAll("\\u2212", "-");
            return [...document.querySelectorAll(selector)].find(
                (one) => one.checkVisibility() && !one.closest(".waiting") && said(one).includes(text));""",
            selector,
            text,
        )

    def find(self, selector, text=""):
        """The first visible element that holds the text, once there is one."""
        return self.until(lambda: self._shown(selector, text), f"{text!r} in {selector}")

    def gone(self, selector, text=""):
        self.until(lambda: not self._shown(selector, text), f"the end of {selector}")

    def click(self, selector, text="", within=None):
        def clicked():
            found = self._shown(selector, text)
            (found.find_element(CSS, within) if within else found).click()
            return True

        self.until(lambda: self._shown(selector, text) and clicked(), f"{text!r} in {selector}, to click")

    def cell(self, grid, row, column):
        self.click(f".grid-{grid} .ag-row", row, f"[col-id={column}]")

    def tab(self, name):
        self.click(".q-tab", name)

    def keys(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def give_reason(self, reason):
        self.click(".reason input")
        self.browser.execute_script("document.activeElement.select()")
        self.keys(reason, Keys.ENTER)
        self.gone(".reason")

    def paste(self, text):
        self.browser.execute_script(
            """const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", arguments[0]);
            document.activeElement.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}));""",
            text,
        )

    def search(self, box, text):
        self.click(f"{box} input")
        self.browser.execute_script("document.activeElement.select()")
        self.keys(text)
        self.click(".q-menu .q-item", text)
        self.gone(".q-menu")
