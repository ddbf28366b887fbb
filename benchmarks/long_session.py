"""Seconds from opening an 8-hour session's address in Chromium until its chart is painted."""

import math
import os
import random
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright
from timing import with_spread

from moodwire_feed.messages import State, format_time
from moodwire_server.service import Service
from moodwire_server.store.database import open_database
from moodwire_server.store.writes import write

TARGET = 1.0
RUNS = 5
SECONDS = 8 * 3600
HOPS = {"hop-1": 1.0, "hop-025": 0.25}
CELLS = [["sad", "quiet", "calm"], ["upset", "neutral", "pleased"], ["tense", "alert", "happy"]]
FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# The second frame begins only after the first has been painted.
NOTE_PAINT = """
window.painted = new Promise((resolve) => {
  const note = () => requestAnimationFrame(() => resolve(performance.now()));
  new MutationObserver(() => requestAnimationFrame(note))
    .observe(document, { subtree: true, attributeFilter: ["data-drawn"] });
});
"""


def day_of_states(session, hop):
    """Drifting values, with the starter's measure, blinks, poor signal and a ten-minute break."""
    chance = random.Random(0)
    offsets = (2 + step * hop for step in range(round((SECONDS - 2) / hop) + 1))
    valence = arousal = poor_until = blink_until = 0.0
    for seq, offset in enumerate(each for each in offsets if not 14_000 < each < 14_600):
        valence += chance.gauss(-valence * hop / 30, 0.012 * math.sqrt(hop))
        arousal += chance.gauss(-arousal * hop / 30, 0.018 * math.sqrt(hop))
        if chance.random() < hop / 200:
            poor_until = offset + chance.expovariate(1 / 10)
        if chance.random() < hop / 5:
            blink_until = offset + 2
        reading = {"status": "poor_signal"}
        if offset > poor_until:
            x = round(min(1, max(0, 0.5 + valence + 0.12 * math.sin(offset / 2100))), 4)
            y = round(min(1, max(0, 0.5 + arousal + 0.22 * math.sin(offset / 1300))), 4)
            emotion = CELLS[(y >= 0.4) + (y > 0.6)][(x >= 0.4) + (x > 0.6)]
            reading = {"status": "ok", "valence": x, "arousal": y, "emotion": emotion}
            reading["measures"] = {"eyes_closed": round(0.3 + 0.2 * math.sin(offset / 700), 4)}
        yield State(
            device="desk",
            session=session,
            seq=seq,
            time=format_time(1_797_840_000 + offset),
            offset=offset,
            quality=1.0,
            model="starter-2",
            origin="simulated",
            artifacts=["blink"] if offset < blink_until else [],
            **reading,
        )


def seconds_to_chart(browser, url):
    """With an empty cache."""
    with browser.new_context(viewport={"width": 1280, "height": 1000}) as context:
        page = context.new_page()
        page.add_init_script(NOTE_PAINT)
        page.goto(url)
        page.wait_for_selector(f'[data-drawn="0-{SECONDS}"]')
        return page.evaluate("window.painted") / 1000


def main():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    slowest = 0.0
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        db = str(Path(folder, "moodwire.db"))
        with open_database(db) as engine:
            for session, hop in HOPS.items():
                write(engine, list(day_of_states(session, hop)))
        options = {"host": "127.0.0.1", "port": 0, "mqtt_port": 0, "broker": None, "db": db}
        with (
            Service(**options, data_dir=Path(folder)) as service,
            playwright.chromium.launch(executable_path=chromium, args=FLAGS) as browser,
        ):
            for session, hop in HOPS.items():
                url = f"{service.url}/sessions#{session}"
                runs = [seconds_to_chart(browser, url) for _ in range(RUNS)]
                slowest = max(slowest, statistics.median(runs))
                print(
                    f"8 hours at hop {hop:g}: painted after {with_spread(runs, '.2f')} s, "
                    f"the median of {RUNS} (lowest to highest); target {TARGET:g} s"
                )
    if hasattr(os, "getloadavg"):
        print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    return int(slowest > TARGET)


if __name__ == "__main__":
    sys.exit(main())
