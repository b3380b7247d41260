import base64
import io
import re
import shutil
import time

import msgspec
import numpy as np
import pytest
import viser
import zstandard
from numpy.testing import assert_allclose
from PIL import Image

import mbsim

# Software WebGL, and none of the browser's own traffic.
FLAGS = """--enable-unsafe-swiftshader --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync"""
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def recorded(path):
    """Return the messages in a replay, with their times, and its binary buffers."""
    packed = base64.b64decode(re.search(r'__VISER_EMBED_DATA__="([^"]+)"', path.read_text())[1])
    data = zstandard.decompress(packed[8:])
    end = 8 + int.from_bytes(data[:8], "little")
    header, buffers = msgspec.msgpack.decode(data[8:end]), []
    for length in header["binaryBufferLengths"]:
        start = -(-end // 8) * 8
        buffers.append(data[start : (end := start + length)])
    return header["messages"], buffers


def test_the_replay_holds_the_true_motion_from_its_first_frame(swing, tmp_path):
    messages, buffers = recorded(mbsim.animate(swing, tmp_path / "a.html", speed=1, fps=10))
    tip = {}
    for moment, message in messages:
        values = message.get("props") or message.get("updates") or {}
        if message.get("name") == "/solids/sphere" and "batched_positions" in values:
            tip[round(moment, 6)] = np.frombuffer(buffers[values["batched_positions"]["__binary_index"]], np.float32)
    assert_allclose(list(tip), swing.t[::10])
    shown, true = np.diff(list(tip.values()), axis=0), np.diff(swing["tip"][::10], axis=0)
    assert_allclose(shown / np.linalg.norm(shown), true / np.linalg.norm(true), atol=1e-6)


def test_the_server_is_silent_on_loopback_and_stopped(swing, tmp_path, monkeypatch, capfd):
    calls = []

    class Watched(viser.ViserServer):
        def __init__(self, host, **options):
            assert host == "127.0.0.1"
            super().__init__(host, **options)

        def stop(self):
            calls.append("stop")
            super().stop()

    monkeypatch.setattr(viser, "ViserServer", Watched)
    mbsim.animate(swing, tmp_path / "a.html", speed=5)
    assert calls == ["stop"] and capfd.readouterr() == ("", "")


def wait_for_bodies(page, is_ready):
    """Return the middle of the lower link, which alone is orange, once `is_ready` accepts it."""
    deadline = time.monotonic() + 90
    while time.monotonic() < deadline:
        red, green, blue = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB")).astype(int).T
        orange = np.argwhere((red - blue > 60) & (green - blue > 35))
        if len(orange) > 100 and is_ready(middle := orange.mean(axis=0)):
            return middle
    pytest.fail("the replay did not show what was expected")


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")
def test_offline_it_draws_plays_follows_the_slider_and_orbits(tmp_path):
    driver = pytest.importorskip("playwright.sync_api")
    mechanism = mbsim.load_scenario("double_pendulum").model.to_mechanism()
    mechanism.add_point("</script><script>throw 1</script>", body="upper", at=(0, 0, -0.4))
    result = mbsim.simulate(mechanism.build(), 1, initial={"shoulder": {"q": 1.5}})
    replay, faults, requests = mbsim.animate(result, tmp_path / "a.html", speed=0.2), [], []

    with driver.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS.split())
        page = browser.new_context(offline=True, viewport={"width": 800, "height": 600}).new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(replay.as_uri())
        page.add_style_tag(content="[role=alert] {display: none}")  # the notice of software rendering
        first = wait_for_bodies(page, lambda middle: True)
        wait_for_bodies(page, lambda middle: np.linalg.norm(middle - first) > 40)

        slider = page.locator(".mantine-Slider-track").bounding_box()
        for share, is_there in (0.01, lambda x, y: x < 300 and y < 200), (0.99, lambda x, y: x > 500):
            page.mouse.click(slider["x"] + share * slider["width"], slider["y"] + slider["height"] / 2)
            last = wait_for_bodies(page, lambda middle, is_there=is_there: is_there(*middle))

        page.mouse.move(400, 450)
        page.mouse.down()
        page.mouse.move(550, 450, steps=3)
        page.mouse.up()
        wait_for_bodies(page, lambda middle: middle[0] < last[0] - 60)
        browser.close()
    assert not faults and [url for url in requests if not url.startswith(("blob:", "data:"))] == [replay.as_uri()]
