"""Drive a headless browser with real clicks and keys: Chromium by its DevTools protocol over a pair
of pipes, and Firefox by Marionette over a local socket."""

import base64
import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

BROWSER = os.environ.get("OCTQUANT_BROWSER", "chromium")  # Firefox takes seconds to start.
PROGRAMS = {
    "chromium": ("chromium", "chromium-browser", "google-chrome"),
    "firefox": ("firefox-esr", "firefox"),
}
CHROMIUM_FLAGS = """
    --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --hide-scrollbars --remote-debugging-pipe
""".split()  # noqa: SIM905
FIREFOX_PREFERENCES = {
    "marionette.port": 0,  # Any free one.
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "browser.region.update.enabled": False,
    "toolkit.legacyUserProfileCustomizations.stylesheets": True,
}
# Each key's code in Windows, and its character in WebDriver.
KEYS = {
    "Tab": (9, "\ue004"),
    "Enter": (13, "\ue006"),
    "ArrowRight": (39, "\ue014"),
    "ArrowDown": (40, "\ue015"),
}
PATIENCE = 30  # Seconds.


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


class Tab:
    def of(self, selector, name):
        return self.value(f"document.querySelector({json.dumps(selector)}).{name}")

    def box(self, selector):
        return self.of(selector, "getBoundingClientRect().toJSON()")

    def click(self, selector, drag=(0, 0)):
        self.of(selector, "scrollIntoView({block: 'nearest'})")
        box = self.box(selector)
        x, y = round(box["x"] + box["width"] / 2), round(box["y"] + box["height"] / 2)
        self.drag((x, y), (x + drag[0], y + drag[1]))


class Chromium(Tab):
    def __init__(self, process):
        self._process, self._unread, self._session = process, b"", {}
        self.events = []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in "Page", "Network", "Log", "Runtime":
            self.call(f"{domain}.enable")

    def _receive(self):
        while b"\0" not in self._unread:
            more = self._process.stdout.read1()
            assert more, "Chromium has ended"
            self._unread += more
        text, _, self._unread = self._unread.partition(b"\0")
        self.events.append(json.loads(text))
        return self.events[-1]

    def call(self, method, **parameters):
        message = {"id": 1, "method": method, "params": parameters, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()
        while "id" not in (answer := self._receive()):
            pass
        assert "result" in answer, answer
        return answer["result"]

    def open(self, path, width=1280, height=800):
        size = {"width": width, "height": height, "deviceScaleFactor": 1}
        self.call("Emulation.setDeviceMetricsOverride", mobile=False, **size)
        self.events.clear()
        self.call("Page.navigate", url=Path(path).resolve().as_uri())
        while not self.events_named("Page.loadEventFired"):
            self._receive()

    def events_named(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def value(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def press(self, *keys):
        for key in keys:
            event = {"key": key, "windowsVirtualKeyCode": KEYS.get(key, [0])[0]}
            text = "\r" if key == "Enter" else "" if key in KEYS else key
            self.call("Input.dispatchKeyEvent", type="keyDown", text=text, **event)
            self.call("Input.dispatchKeyEvent", type="keyUp", **event)

    def drag(self, start, end):
        for kind, (x, y) in ("Pressed", start), ("Moved", end), ("Released", end):
            event = {"x": x, "y": y, "button": "left", "clickCount": 1}
            self.call("Input.dispatchMouseEvent", type=f"mouse{kind}", **event)

    def screenshot(self):
        return base64.b64decode(self.call("Page.captureScreenshot", optimizeForSpeed=True)["data"])


class Firefox(Tab):
    def __init__(self, stream):
        self._stream = stream
        self._receive()
        self.call("NewSession")

    def _receive(self):
        length = b""
        while (digit := self._stream.read(1)) != b":":
            assert digit, "Firefox has ended"
            length += digit
        return json.loads(self._stream.read(int(length)))

    def call(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%b" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._receive()
        assert error is None, error
        return (result or {}).get("value")

    def open(self, path, width=1280, height=800):
        self.call("SetWindowRect", width=width, height=height)
        self.call("Navigate", url=Path(path).resolve().as_uri())

    def value(self, expression):
        return self.call("ExecuteScript", script=f"return {expression}", args=[])

    def _perform(self, kind, actions):
        self.call("PerformActions", actions=[{"type": kind, "id": kind, "actions": actions}])

    def press(self, *keys):
        values = [KEYS.get(key, [key])[-1] for key in keys]
        self._perform(
            "key", [{"type": t, "value": v} for v in values for t in ("keyDown", "keyUp")]
        )

    def drag(self, start, end):
        moves = [{"type": "pointerMove", "x": x, "y": y} for x, y in (start, end)]
        down, up = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        self._perform("pointer", [moves[0], down, moves[1], up])

    def screenshot(self):
        return base64.b64decode(self.call("TakeScreenshot", full=False))


@contextmanager
def tab(name=BROWSER):
    program = next(filter(shutil.which, PROGRAMS[name]), None)
    if not program or os.name != "posix":
        pytest.skip(f"{name} is not installed")
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
        (_chromium if name == "chromium" else _firefox)(program, profile) as opened,
    ):
        yield opened


@contextmanager
def _running(line, **streams):
    with subprocess.Popen(line, **streams) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def _chromium(program, profile):
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []  # It does not start otherwise.
    shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
    line = [*shell, program, *CHROMIUM_FLAGS, *as_root, f"--user-data-dir={profile}"]
    with _running(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield Chromium(process)


@contextmanager
def _firefox(program, profile):
    lines = [f"user_pref({json.dumps(pair)[1:-1]});\n" for pair in FIREFOX_PREFERENCES.items()]
    Path(profile, "user.js").write_text("".join(lines))
    Path(profile, "chrome").mkdir()  # A window is otherwise at least 500 pixels wide.
    Path(profile, "chrome/userChrome.css").write_text("* { min-width: 0 !important }")
    line = [program, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with _running(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        note = Path(profile, "MarionetteActivePort")
        port = int(until(lambda: note.exists() and note.read_text()))
        with socket.create_connection(("127.0.0.1", port)) as link, link.makefile("rwb") as stream:
            yield Firefox(stream)
