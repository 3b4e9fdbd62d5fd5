"""Both pages in a real Chromium, whose emulated sensors replay simulated recordings."""

import re
import time

import numpy as np
import pytest
from running import run_here
from scipy.spatial.transform import Rotation
from yarl import URL

from wearlab.datasets.simulated.phone import simulate

expect = pytest.importorskip("playwright.sync_api").expect

SENSORS = ("accelerometer", "linear-acceleration", "gyroscope", "relative-orientation")
PHONE = {"viewport": {"width": 375, "height": 667}, "is_mobile": True, "has_touch": True}
# Notes what the page is given and what it does, and changes neither.
WITNESS = """
    window.seen = {motion: [], beeps: 0, awake: 0};
    addEventListener("devicemotion", (event) => seen.motion.push(event.timeStamp));
    for (const [type, method, count] of [
        [OscillatorNode, "start", "beeps"], [WakeLock, "request", "awake"],
    ]) {
        const original = type.prototype[method];
        type.prototype[method] = function (...rest) {
            seen[count]++;
            return original.apply(this, rest);
        };
    }
"""


class Phone:
    def __init__(self, browser, address):
        context = browser.new_context(**PHONE, ignore_https_errors=True)
        self.page, self.errors = context.new_page(), []
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.add_init_script(WITNESS)
        self.devtools = context.new_cdp_session(self.page)
        for sensor in SENSORS:
            self.devtools.send(
                "Emulation.setSensorOverrideEnabled", {"enabled": True, "type": sensor}
            )
        self.page.goto(address)
        for sensor in ("linear-acceleration", "gyroscope"):
            self.read(sensor, "xyz", [0, 0, 0])
        self.feel([0, 0, 0, 0, 0, 0, 9.8])

    def read(self, sensor, kind, values):
        reading = {kind: dict(zip("xyzw", map(float, values), strict=False))}
        self.devtools.send(
            "Emulation.setSensorOverrideReadings", {"type": sensor, "reading": reading}
        )

    def feel(self, row):
        attitude = Rotation.from_euler("ZXY", row[1:4], degrees=True)
        self.read("relative-orientation", "quaternion", attitude.as_quat())
        self.read("accelerometer", "xyz", row[4:])

    def move(self, activity, seconds, person):
        move({self: (activity, person)}, seconds)

    def start(self, person, activity, seconds):
        for field, text in {
            "person": person,
            "activity": activity,
            "seconds": seconds,
            "lead": 0,
        }.items():
            self.page.fill(f"#{field}", str(text))
        self.page.evaluate("seen.motion = []; seen.beeps = 0")
        self.page.click("#record")
        expect(self.page.locator("#running")).to_be_visible(timeout=20_000)

    def saved(self):
        status = self.page.locator("#status")
        expect(status).to_contain_text("Saved", timeout=30_000)
        return int(re.search(r"\d+", status.inner_text())[0])


def move(phones, seconds):
    """Move several phones at once, each as in its `(activity, person)`."""
    rows = {phone: simulate(what, seconds, 20, [who]) for phone, (what, who) in phones.items()}
    began, count = time.monotonic(), min(map(len, rows.values()))
    while (sample := int(20 * (time.monotonic() - began))) < count:
        for phone, own in rows.items():
            phone.feel(own[sample])
        time.sleep(max(0, began + (sample + 1) / 20 - time.monotonic()))


def test_record_then_train_then_see_the_label_on_the_monitor(
    browser, launch, tmp_path, monkeypatch
):
    network = ("--network", "--host", "127.0.0.1")
    server, address = launch(*network)
    port, phone = URL(address).port, Phone(browser, address)

    # The server is killed in the middle of the first take.
    phone.start("Ann", "Stairs", 12)
    phone.move("walking", 3, person=0)
    server.kill()
    phone.move("walking", 2, person=0)
    expect(phone.page.locator("#status")).to_contain_text("Reconnecting")
    server, _ = launch(*network, port=port)
    phone.move("walking", 7, person=0)
    count, seen = phone.saved(), phone.page.evaluate("seen")
    (path,) = (tmp_path / "phone_study" / "ann" / "stairs").iterdir()
    times = np.loadtxt(path, delimiter=",", skiprows=1)[:, 0]
    given = np.array(seen["motion"]) / 1000
    runs = np.lib.stride_tricks.sliding_window_view(given, len(times))
    assert len(times) == count
    assert times[-1] >= 12
    assert np.median(np.abs(runs - runs[:, :1] - times), axis=1).min() < 0.001
    assert (seen["beeps"], seen["awake"]) == (4, 1)

    walker, sitter = Phone(browser, address), Phone(browser, address)
    phone.start("Ann", "sitting", 6)
    sitter.start("Bob", "sitting", 6)
    walker.start("Bob", "stairs", 6)
    move({phone: ("sitting", 0), sitter: ("sitting", 1), walker: ("walking", 1)}, 6)
    for each in (phone, sitter, walker):
        each.saved()
        each.page.context.close()
    server.kill()

    monkeypatch.chdir(tmp_path)
    (model,) = run_here("experiment=phone", "data.path=phone_study", "track=false")

    address = launch(model)[1]
    stranger, name = Phone(browser, address), "<img src=x onerror=alert(1)>"
    stranger.page.fill("#person", name)
    stranger.page.click("#classify")
    stranger.move("walking", 6, person=2)
    stranger.page.locator("#stop").press("End")
    expect(stranger.page.locator("#setup")).to_be_visible(timeout=20_000)
    monitor = browser.new_page()
    monitor.goto(address + "monitor")
    expect(monitor.locator(".activity")).to_have_text("stairs", timeout=20_000)
    expect(monitor.locator("h2")).to_have_text(name)
    expect(monitor.locator("canvas")).to_have_count(3)
    assert phone.errors + stranger.errors == []


def test_an_iphone_is_asked_within_the_tap_and_a_refusal_is_explained(browser, launch):
    page = browser.new_page(**PHONE)
    page.add_init_script("""
        window.asked = [];
        DeviceMotionEvent.requestPermission = DeviceOrientationEvent.requestPermission = () => {
            asked.push(event?.isTrusted);
            return Promise.resolve("denied");
        };
    """)
    page.goto(launch()[1])
    page.fill("#person", "Ann")
    page.fill("#activity", "walking")
    page.tap("#record")
    expect(page.locator("#problem")).to_contain_text("Motion access was denied")
    assert page.evaluate("asked") == [True, True]
