"""Imports the Seoul Arts Center's listings, unedited and open to the public, and undoes that."""

import os
import time
from pathlib import Path

from bench.running import Options, judge, peak_memory, say_largest, server, timed

DATA = Path(os.environ.get("SAGO_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def main(_: Options) -> bool:
    if not (sheet := next(DATA.glob("korean/*.csv"), None)):
        print(f"Not measured: {DATA} has no korean/*.csv.")
        return False
    command = ("import", sheet, "--kind", "production", "--open")
    with peak_memory() as peaks, server() as running:
        started = time.monotonic()
        done = running.sago(*command)
        seconds = time.monotonic() - started
        print({name: done[name] for name in ("state", "created", "authorities_created")})
        running.drain()
        with timed("the same again"):
            again = running.sago(*command)
        assert (done["created"], again["created"], again["updated"]) == (17_933, 0, 0), again
        assert running.client.search("햄릿").total == 8
        started = time.monotonic()
        undone = running.sago("undo", done["change_id"])
        while not running.client.change(undone["change_id"]).is_stored:
            time.sleep(0.1)
        undoing = time.monotonic() - started
        print(f"`sago undo` until it is in storage: {undoing:.1f} s")
        assert (undone["problems"], running.client.search().total) == ([], 0)
    say_largest(peaks)
    is_quick = judge("`sago import` until it is in storage, in s", seconds, at_most=30)
    return judge("Undoing it, in times the import", undoing / seconds, at_most=2) and is_quick
