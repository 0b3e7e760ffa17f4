"""Drives Chromium by the DevTools protocol, over a pipe, so that keys are really pressed."""

import json
import os
import select
import subprocess

_FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
_FLAGS += ["--disable-background-networking", "--disable-component-update"]
_PATIENCE = 120  # seconds
_FILL_IN = """(points) => points.map((point) => {
  for (const field of document.querySelectorAll("[data-covariate]")) {
    field.value = point[field.getAttribute("name")];
    field.dispatchEvent(new Event("input", { bubbles: true }));
  }
  return [...document.querySelectorAll(SHOWN)].map((each) => each.textContent).join("|");
})"""


class Browser:
    def __init__(self, program, folder):
        flags = [*_FLAGS, *["--no-sandbox"] * (os.geteuid() == 0), f"--user-data-dir={folder}"]
        # Chromium listens on descriptor 3, and answers on 4.
        script = 'exec "$@" --remote-debugging-pipe 3<&0 4>&1 </dev/null >/dev/null 2>&1'
        self._process = subprocess.Popen(
            ["sh", "-c", script, "sh", program, *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
        )
        self._folder, self._unread, self._calls, self._session = folder, b"", 0, {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Page.enable")
        self.evaluate("0")  # so that the blank page has loaded

    def _wait_for(self, key, value):
        while True:
            while b"\0" not in self._unread:
                assert select.select([self._process.stdout], [], [], _PATIENCE)[0], "no answer"
                more = self._process.stdout.read(1 << 20)
                assert more, "Chromium has stopped"
                self._unread += more
            text, _, self._unread = self._unread.partition(b"\0")
            if (message := json.loads(text)).get(key) == value:
                return message

    def _send(self, method, params):
        self._calls += 1
        message = {"id": self._calls, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")

    def call(self, method, **params):
        self._send(method, params)
        answer = self._wait_for("id", self._calls)
        assert "error" not in answer, answer
        return answer["result"]

    def evaluate(self, code):
        found = self.call("Runtime.evaluate", expression=code, returnByValue=True)
        assert "exceptionDetails" not in found, found
        return found["result"].get("value")

    def open(self, page):
        (path := self._folder / f"page-{self._calls}.html").write_text(page, "utf-8")
        self._send("Page.navigate", {"url": path.as_uri()})
        self._wait_for("method", "Page.loadEventFired")
        return self

    def text(self, selector):
        return self.evaluate(f"document.querySelector({json.dumps(selector)}).textContent")

    def type(self, name, keys):
        """Clear a field and press each key in it. Return what the page says beside it."""
        field = f"document.querySelector('[data-covariate][name={name}]')"
        self.evaluate(f"{field}.focus(); {field}.select()")
        self._press(key="Backspace", windowsVirtualKeyCode=8)
        for key in keys:
            self._press(key="Enter", text="\r") if key == "\n" else self._press(key=key, text=key)
        return self.text(f"[name={name}] + small")

    def _press(self, **key):
        for kind in ("keyDown", "keyUp"):
            self.call("Input.dispatchKeyEvent", type=kind, **key)

    def answers(self, rows, shown="output"):
        """Put each row in the form, and return the text of the `shown` elements."""
        typed = [{name: str(v) for name, v in row.items()} for row in rows.to_dict("records")]
        return self.evaluate(f"({_FILL_IN.replace('SHOWN', repr(shown))})({json.dumps(typed)})")

    def close(self):
        self._session = {}
        self._send("Browser.close", {})
        self._process.communicate(timeout=_PATIENCE)
