"""Search with facets, and points of view, at 100,000 and 1,000,000 records."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median, quantiles

import httpx

from bench import listings
from bench.running import Options, Server, judge, peak_memory, say_largest, server, timed

RECORDS, PER_SHEET = 100_000, 20_000
WORDS = (
    "햄릿, 햄릿을, 춘향가, 백조의 호수, 베토벤, mozart, dvorak, 황병기, 김민서, 피아노, "
    "독주회, 정기 연주회, 가야금 독주회, 콘서트홀, 토월극장 오페라, 제12회, 예술기획, 없는낱말"
)
SEARCHES = [
    *({"q": word} for word in WORDS.split(", ")),
    {},
    {"kind": "production", "decade": "1990"},
    {"place": "콘서트홀", "from": "1980", "to": "1999"},
    {"q": "첼로", "genre": "독주", "cursor": "500"},
]


def _imported(options: Options) -> Path:
    home = options.workloads / "catalogue"
    if not (home / "is-whole").exists():
        shutil.rmtree(home, ignore_errors=True)
        with server(home) as running, timed(f"importing {RECORDS:,} productions"):
            rows = listings.rows()
            for _ in range(RECORDS // PER_SHEET):
                sheet = listings.write_sheet(running.folder / "sheet.csv", rows, PER_SHEET)
                done = running.sago("import", sheet, "--kind", "production", "--open")
                assert done["state"] == "done", done
            running.drain()
        (home / "is-whole").touch()
    return home


def _multiplied(options: Options) -> Path:
    home = options.workloads / "catalogue-tenfold"
    if not (home / "is-tenfold").exists():
        shutil.rmtree(home, ignore_errors=True)
        shutil.copytree(_imported(options), home, ignore=shutil.ignore_patterns("run"))
        listings.multiply(home / "sago.db", 10)
        (home / "is-tenfold").touch()
    return home


def _viewpoints(running: Server) -> Iterator[tuple[str, str]]:
    """The busiest of each kind, the twentieth busiest, and a work and a production."""
    facets = running.client.search("").facets
    for kind in ("place", "organisation", "person"):
        yield from ((x.label, x.value) for x in (facets[kind][0], facets[kind][-1]))
    for kind in ("work", "production"):
        record = running.client.search("햄릿", filters={"kind": kind}).items[0]
        yield record.title, record.id


def _times(http: httpx.Client, name: str, path: str, params: dict, runs: int) -> list[float]:
    times = []
    for _ in range(runs):
        started = time.monotonic()
        answer = http.get(path, params=params).raise_for_status().json()
        times.append(1000 * (time.monotonic() - started))
    total = answer.get("total") or sum(x["total"] for x in answer.get("sections", {}).values())
    print(f"  {name}: {total:,} records, {median(times):.0f} ms")
    return times


def _measure(home: Path, options: Options, most: float) -> bool:
    runs, searches, views = 3 * options.runs, [], []
    with peak_memory() as peaks, server(home) as running:
        with timed("the first search after a start"):
            print(f"{running.client.search('').total:,} records")
        token = {"Authorization": f"Bearer {running.env['SAGO_TOKEN']}"}
        for who, headers, prefix in (("staff", token, "records"), ("public", {}, "published")):
            with httpx.Client(
                base_url=f"{running.env['SAGO_URL']}/api/v1", headers=headers
            ) as http:
                for asked in SEARCHES:
                    searches += _times(http, f"{who} {asked}", "/search", asked, runs)
                for name, id in _viewpoints(running):
                    path = f"/{prefix}/{id}/view"
                    views += _times(http, f"{who} view of {name}", path, {"limit": 50}, runs)
    say_largest(peaks)
    figures = {"search": searches, "points of view": views}
    met = []
    for name, times in figures.items():
        print(f"{name}: median {median(times):.0f} ms, longest {max(times):.0f} ms")
        met.append(judge(f"{name}, p95 in ms", quantiles(times, n=20)[-1], at_most=most))
    return all(met)


def hundred_thousand(options: Options) -> bool:
    return _measure(_imported(options), options, 100)


def million(options: Options) -> bool:
    return _measure(_multiplied(options), options, 500)
