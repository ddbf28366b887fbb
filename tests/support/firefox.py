"""Debian's Firefox, headless and kept on loopback. Playwright drives only its own build of it."""

import json
import os
import subprocess
from contextlib import contextmanager

from marionette_driver import By, errors
from marionette_driver.marionette import Marionette

from tests.support.needs import program
from tests.support.ports import free_port
from tests.support.waiting import wait_for

PREFERENCES = {
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    # Everything but 127.0.0.1 goes to a proxy that is not there.
    "network.proxy.type": 1,
    "network.proxy.socks": "127.0.0.1",
    "network.proxy.socks_port": 9,
    "network.proxy.failover_direct": False,
    "network.proxy.allow_bypass": False,
    "dom.ipc.processPrelaunch.enabled": False,
    "browser.download.folderList": 2,
}
NOT_YET = (
    errors.ElementClickInterceptedException,
    errors.ElementNotInteractableException,
    errors.JavascriptException,
    errors.StaleElementException,
)
FIND = """
const [selector, words] = arguments;
const scope = document.querySelector("dialog[open]") ?? document;
return [...scope.querySelectorAll(selector)].find(
  (node) =>
    (node.closest("select") ?? node).checkVisibility() &&
    !node.disabled &&
    node.innerText.includes(words),
);
"""


class Firefox:
    """Each step waits until a user could take it."""

    def __init__(self, driver, downloads):
        self.driver = driver
        self.downloads = downloads

    def open(self, url):
        self.driver.navigate(url)

    def see(self, words, selector="body, dialog *"):
        return self._with(selector, words, lambda element: None)

    def press(self, words, selector="button, a, label, summary"):
        self._with(selector, words, lambda element: element.click())

    def type(self, selector, text):
        self._with(selector, "", lambda element: (element.clear(), element.send_keys(text)))

    def choose_file(self, path):
        self.driver.find_element(By.CSS_SELECTOR, "input[type=file]").send_keys(str(path))

    def script_errors(self):
        with self.driver.using_context("chrome"):
            said = self.driver.execute_script(
                "return Services.console.getMessageArray().map((each) => each.message)"
            )
        return [line for line in said if "JavaScript Error" in line and "/assets/" in line]

    def _with(self, selector, words, act):
        def attempt():
            try:
                if element := self.driver.execute_script(FIND, [selector, words]):
                    act(element)
                return element
            except NOT_YET:
                return None

        try:
            return wait_for(attempt)
        except AssertionError:
            shown = self.driver.execute_script("return document.body.innerText")
            raise AssertionError(f"No {selector} with {words!r} in:\n{shown}") from None


@contextmanager
def launch(folder):
    executable, port = program("firefox-esr", "firefox"), free_port()
    profile, downloads = folder / "profile", folder / "downloads"
    profile.mkdir()
    downloads.mkdir()
    preferences = PREFERENCES | {"marionette.port": port, "browser.download.dir": str(downloads)}
    lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});" for k, v in preferences.items())
    (profile / "user.js").write_text("\n".join(lines))
    command = [executable, "--headless", "--marionette", "--remote-allow-system-access"]
    with subprocess.Popen(
        [*command, "--no-remote", "--profile", profile],
        env=os.environ | {"HOME": str(folder)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        try:
            driver = Marionette("127.0.0.1", port=port)
            driver.start_session({"strictFileInteractability": False}, timeout=120)
            driver.set_window_rect(width=1280, height=1000)
            yield Firefox(driver, downloads)
            driver.delete_session()
        finally:
            process.terminate()
