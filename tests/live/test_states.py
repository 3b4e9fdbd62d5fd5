"""What both pages say and keep when a sensor or the server stops.

The pages and the server share a clock that the tests advance, so no test waits for real seconds.
"""

import asyncio
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from aiohttp import web

from wearlab.datasets.simulated.phone import simulate
from wearlab.live.server import make_app
from wearlab.live.takes import Study

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)

RATE_HZ, STEP_S, WIDTH, HEIGHT = 20, 0.5, 375, 553
WALK = simulate("walking", 30, RATE_HZ, [0]).round(3)
# Sensors that can be turned off, and a note of each sound and of the newest socket's traffic.
RIG = """
    window.rig = {motion: true, orientation: true, still: false, given: 0, sounds: [], wake() {}};
    setInterval(() => {
        const [, alpha, beta, gamma, x, y, z] = WALK[rig.still ? 0 : rig.given++ % WALK.length];
        if (rig.orientation) {
            dispatchEvent(new DeviceOrientationEvent("deviceorientation", {alpha, beta, gamma}));
        }
        const motion = {accelerationIncludingGravity: {x, y, z}};
        if (rig.motion) dispatchEvent(new DeviceMotionEvent("devicemotion", motion));
    }, PERIOD);
    for (const type of ["devicemotion", "deviceorientation"]) {
        addEventListener(type, (event) => event.isTrusted && event.stopImmediatePropagation());
    }
    OscillatorNode.prototype.start = function () {
        rig.sounds.push(this.type === "sine" ? "beep" : "alarm");
    };
    OscillatorNode.prototype.stop = () => {};
    window.WebSocket = class extends WebSocket {
        heard = 0;
        unanswered = 0;
        constructor(url) {
            super(url);
            rig.socket = this;
            this.addEventListener("message", ({data}) => {
                this.heard++;
                this.unanswered -= data.includes('"pong"');
            });
            for (const type of ["message", "close"]) this.addEventListener(type, () => rig.wake());
        }
        send(data) {
            this.unanswered += data.includes('"ping"');
            super.send(data);
        }
    };
    rig.settle = async () => {
        const news = () => new Promise((resolve) => rig.wake = resolve);
        const heard = location.pathname === "/monitor" ? rig.socket.heard + 2 : 1;
        const isBusy = () => rig.socket.unanswered > 0 || rig.socket.heard < heard;
        while (rig.socket.readyState !== WebSocket.CLOSED && isBusy()) await news();
    };
""".replace("PERIOD", str(1000 // RATE_HZ))


class Server:
    """Serves from a thread of its own, and can stop, hang, and start again with a new token."""

    def __init__(self, hub, folder):
        self.hub, self.folder, self.port, self.token = hub, folder, 0, ""
        self.awake, self.loop = threading.Event(), asyncio.new_event_loop()
        self.awake.set()
        self.thread = threading.Thread(target=self.loop.run_forever)
        self.thread.start()
        self.start()

    def run(self, coroutine):
        asyncio.run_coroutine_threadsafe(coroutine, self.loop).result()

    def start(self, max_bytes=10**9):
        self.token += "x"
        self.hub.feeds.clear()
        app = make_app(self.hub, Study(self.folder, max_bytes), self.token)
        self.runner = web.AppRunner(app, shutdown_timeout=0.1)
        self.run(self.runner.setup())
        self.run(web.TCPSite(self.runner, "127.0.0.1", self.port).start())
        self.port = self.runner.addresses[0][1]

    def stop(self):
        self.run(self.runner.cleanup())

    def hang(self):
        self.awake.clear()
        self.loop.call_soon_threadsafe(self.awake.wait)

    def close(self):
        self.awake.set()
        self.stop()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join()
        self.loop.close()

    def address(self, path=""):
        return f"http://127.0.0.1:{self.port}/{path}?token={self.token}"

    def saved(self):
        (path,) = self.folder.rglob("*.csv")
        return path, np.genfromtxt(path, delimiter=",", skip_header=1)


class Scene:
    """A server, and a browser with a small screen."""

    def __init__(self, browser, server):
        self.server, self.now, self.errors = server, 0.0, []
        self.context = browser.new_context(viewport={"width": WIDTH, "height": HEIGHT})
        self.context.on("weberror", lambda error: self.errors.append(error.error))
        self.context.clock.install(time=0)
        self.context.clock.pause_at(3600)
        self.context.add_init_script(f"const WALK = {WALK.tolist()}; {RIG}")

    def open(self, path=""):
        page = self.context.new_page()
        page.goto(self.server.address(path))
        self.wait(STEP_S)
        return page

    def wait(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.now += STEP_S
            self.context.clock.run_for(round(1000 * STEP_S))
            for page in self.context.pages if self.server.awake.is_set() else ():
                page.evaluate("rig.settle()")

    def wait_for(self, page, state):
        """Let time pass until a page is in a state that follows from a request's failure."""
        for _ in range(60):
            if state_of(page) == state:
                return
            self.wait(STEP_S)
        raise AssertionError(f"The page is '{state_of(page)}', and not '{state}'.")

    def record(self, page, seconds, activity="walking", lead=0):
        fields = {"person": "Ann", "activity": activity, "seconds": seconds, "lead": lead}
        for field, text in fields.items():
            page.fill(f"#{field}", str(text))
        self.tap(page, "#record")

    def tap(self, page, button):
        page.dispatch_event(button, "click")
        self.context.clock.run_for(1000 // RATE_HZ)


@pytest.fixture
def scene(browser, hub, tmp_path, monkeypatch):
    server = Server(hub, tmp_path / "study")
    scene = Scene(browser, server)
    clock = SimpleNamespace(monotonic=lambda: scene.now, thread_time=lambda: 0.0)
    monkeypatch.setattr("wearlab.live.feed.time", clock)
    monkeypatch.setattr("wearlab.live.sockets.time", clock)
    monkeypatch.setattr("wearlab.live.sockets._EVERY_S", 0.01)
    monkeypatch.setattr("wearlab.live.sockets.PATIENCE_S", 600)
    yield scene
    scene.context.close()
    server.close()
    assert scene.errors == []


def state_of(page):
    return page.get_attribute("body", "data-state")


def turn(page, **switches):
    page.evaluate("(switches) => Object.assign(rig, switches)", switches)


def sounds(page):
    return page.evaluate("rig.sounds.splice(0)")


def expect_in_view(page, selector, text):
    expect(page.locator(selector)).to_contain_text(text)
    box = page.locator(selector).bounding_box()
    assert 0 <= box["y"] <= box["y"] + box["height"] <= HEIGHT


def assert_whole(rows, seconds):
    assert np.diff(rows[:, 0]) == pytest.approx(np.full(seconds * RATE_HZ, 1 / RATE_HZ))


@pytest.mark.parametrize("tab", ["the same", "another"])
def test_a_take_outlives_its_address(scene, tab):
    phone = scene.open()
    scene.record(phone, 6)
    scene.wait(2)
    socket = phone.evaluate_handle("rig.socket")
    scene.server.stop()
    scene.server.start()
    scene.wait(5)
    scene.wait_for(phone, "address expired")
    # Each socket that fails makes Chromium slower to open the next, also at the new address.
    assert socket.evaluate("(socket) => socket === rig.socket")
    expect_in_view(phone, "#status", "expired. Your take is kept on this phone. Scan the new")
    expect_in_view(phone, "#waiting", "Not yet sent: walking, 6 s")
    assert len(scene.server.saved()[1]) < 3 * RATE_HZ

    if tab == "another":
        scene.open()
    else:
        phone.goto(scene.server.address())
    scene.wait_for(phone, "finished")
    expect_in_view(phone, "#status", "Saved 121 samples of walking.")
    assert_whole(scene.server.saved()[1], 6)
    assert phone.evaluate("localStorage.length") == 0


def test_without_a_server_there_is_a_warning_first_and_always_a_way_out(scene, tmp_path):
    phone = scene.open()
    scene.server.stop()
    scene.wait_for(phone, "server away")
    expect_in_view(phone, "#status", "Nothing can be sent")
    expect(phone.locator("#record")).to_contain_text("Record anyway")
    scene.record(phone, 20)
    scene.wait(1)
    assert sounds(phone)[0] == "alarm"
    turn(phone, orientation=False)
    scene.wait(1)
    phone.press("#stop", "End")
    expect(phone.locator("#setup")).to_be_visible()
    with phone.expect_download() as download:
        phone.dispatch_event("text=Save as a file", "click")
    download.value.save_as(tmp_path / "download")

    scene.server.start()
    scene.wait_for(scene.open(), "finished")
    path, rows = scene.server.saved()
    own = np.genfromtxt(tmp_path / "download", delimiter=",", skip_header=1)
    assert np.array_equal(own, rows, equal_nan=True)
    assert (tmp_path / "download").read_text().split("\n")[0] == path.read_text().split("\n")[0]


def test_a_refused_take_is_kept_until_it_is_discarded(scene):
    scene.server.stop()
    scene.server.start(max_bytes=14_000)
    phone = scene.open()
    scene.record(phone, 20)
    scene.wait(3)
    expect_in_view(phone, "#problem", "The study folder is full")
    expect_in_view(phone, "#waiting", "Not yet sent")
    phone.on("dialog", lambda dialog: dialog.accept())
    phone.dispatch_event("text=Discard", "click")
    scene.wait(STEP_S)
    expect(phone.locator("#waiting")).to_be_empty()
    assert phone.evaluate("localStorage.length") == 0


@pytest.mark.parametrize(
    ("sensor", "returns", "missing"),
    [
        ("motion", False, "Samples are missing for 5 s."),
        ("motion", True, "Samples are missing for 3 s."),
        ("orientation", False, "Orientation is missing for 5 s."),
    ],
)
def test_a_sensor_that_stops_is_told_at_once_and_counted(scene, sensor, returns, missing):
    phone = scene.open()
    scene.record(phone, 6)
    scene.wait(1)
    assert sounds(phone) == ["beep"]
    turn(phone, **{sensor: False})
    scene.wait(2)
    assert (state_of(phone), sounds(phone)) == ("sensor silent", ["alarm"])
    expect_in_view(phone, "#status", f"The {sensor} sensor has stopped")
    scene.wait(1)
    turn(phone, **{sensor: returns})
    scene.wait(4)
    expect_in_view(phone, "#status", f"{missing} Record it again.")
    assert sounds(phone) == (["beep", "beep"] if returns else ["alarm"])
    expect(scene.open("monitor").locator(".feed .problem")).to_contain_text(missing)
    rows = scene.server.saved()[1]
    if sensor == "orientation":
        assert_whole(rows, 6)
        assert np.isnan(rows[rows[:, 0] > 1.5, 1:4]).all()


def test_a_take_without_samples_is_not_called_saved(scene):
    phone = scene.open()
    scene.record(phone, 4, lead=2)
    turn(phone, motion=False)
    scene.wait(8)
    expect(phone.locator("#status")).to_contain_text("Nothing was recorded.")
    assert set(sounds(phone)) == {"alarm"}
    expect(scene.open("monitor").locator(".feed")).to_contain_text("missing for 4 s")


def test_a_long_wait_and_a_phone_at_rest_are_no_faults(scene):
    phone = scene.open()
    turn(phone, still=True)
    scene.record(phone, 4, lead=16)
    turn(phone, orientation=False)  # browsers tell only of changes
    socket, states = phone.evaluate_handle("rig.socket"), set()
    for _ in range(19):
        scene.wait(1)
        states.add(state_of(phone))
    assert (states, socket.evaluate("(socket) => socket === rig.socket")) == ({"connected"}, True)
    scene.wait(2)
    expect(phone.locator("#status")).to_have_text("Saved 81 samples of walking.")
    assert np.isfinite(scene.server.saved()[1]).all()


def test_a_prediction_is_shown_only_while_it_is_current(scene):
    phone, monitor = scene.open(), scene.open("monitor")
    shown = [phone.locator("#prediction"), monitor.locator(".activity")]
    state = monitor.locator(".state")

    def labels():
        return [each.text_content().partition(" ")[0] for each in shown]

    scene.tap(phone, "#classify")
    scene.wait(4)
    assert labels() == ["walking"] * 2
    turn(phone, motion=False)
    scene.wait(2)
    assert (labels(), state_of(phone)) == ([""] * 2, "sensor silent")
    expect(state).to_have_text("sensor silent, last sample 2 s ago")
    turn(phone, motion=True)
    scene.wait(1)
    assert (labels(), state_of(phone)) == ([""] * 2, "connected")
    scene.wait(3)
    assert labels() == ["walking"] * 2
    caption = monitor.locator(".predictions figcaption")
    expect(caption).to_have_text("walking 4 s, then a gap of 2 s, then walking 3 s")

    scene.server.hang()
    scene.wait(4)
    assert (labels(), state_of(phone), state_of(monitor)) == ([""] * 2, *["server away"] * 2)
    expect(state).to_contain_text("server away")
    scene.server.awake.set()
    scene.wait(1)
    assert (labels(), state_of(phone), state_of(monitor)) == (["walking"] * 2, *["connected"] * 2)

    phone.close()
    scene.wait(3)
    expect(state).to_have_text("phone away, last sample 3 s ago")
    expect(shown[1]).to_be_empty()


def test_cards_come_newest_first_and_stay_as_they_were_without_a_server(scene):
    phone = scene.open()
    for activity in ("first", "second"):
        scene.record(phone, 20, activity)
        turn(phone, motion=activity == "first")
        scene.wait(2)
        phone.press("#stop", "End")
        scene.wait_for(phone, "finished")
    monitor = scene.open("monitor")
    scene.server.hang()
    scene.wait(4)
    expect_in_view(monitor, "#notices", "The server is away")
    expect(monitor.locator("h2")).to_contain_text(["second", "first"])
    expect(monitor.locator(".state")).to_contain_text(["finished", "finished"])
    expect(monitor.locator(".feed").first).to_contain_text("missing for 2 s")
    expect(phone.locator("#status")).to_contain_text("missing for 2 s")
    scene.server.awake.set()
    scene.server.stop()
    scene.server.start()
    scene.wait_for(monitor, "address expired")
    expect_in_view(monitor, "#notices", "This address has expired")
