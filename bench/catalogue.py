"""Imports the Seoul Arts Center's listings, unedited, and searches them.

python bench/catalogue.py PATH_TO_THE_CSV
"""

import statistics
import sys
import time

from running import peak_memory, say_largest, server, timed

MOST_SECONDS = 30
QUERIES = (
    "햄릿",
    "햄릿을",
    "피아노 독주회",
    "베토벤",
    "오페라 갈라",
    "mozart",
    "예인예술기획",
    "정기 연주회",
)


def main(path: str) -> bool:
    with peak_memory() as peaks, server() as running:
        started = time.monotonic()
        with timed("`sago import`, until it is in storage"):
            done = running.sago("import", path, "--kind", "production")
        seconds = time.monotonic() - started
        print({name: done[name] for name in ("state", "created", "authorities_created")})
        with timed("the same again"):
            again = running.sago("import", path, "--kind", "production")
        assert (done["created"], again["created"], again["updated"]) == (17_933, 0, 0), again
        client = running.client
        assert client.search("햄릿").total == 8
        for query in QUERIES:
            times = []
            for _ in range(9):
                started = time.monotonic()
                total = client.search(query).total
                times.append(time.monotonic() - started)
            print(f"search {query}: {total:,} records, {statistics.median(times) * 1000:.0f} ms")
        hall = client.search("콘서트홀", filters={"kind": "place"}).items[0]
        annals = client.view(hall.id, limit=1000).sections["annals"]
        days = [production.earliest for production in annals.items]
        assert days == sorted(days)
        print(f"annals of {hall.title}: {annals.total:,} productions, from {days[0]}")
    say_largest(peaks)
    return seconds < MOST_SECONDS


if __name__ == "__main__":
    sys.exit(0 if main(sys.argv[1]) else 1)
