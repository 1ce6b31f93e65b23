"""A seeded catalogue of productions, skewed as a real concert house's is."""

import csv
import itertools
import random
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

# The first hall has a third of all productions.
VENUES = ["콘서트홀", "리사이틀홀", "챔버홀", "오페라극장", "토월극장", "자유소극장", "야외무대"]
INSTRUMENTS = ["피아노", "바이올린", "첼로", "플루트", "가야금", "해금", "대금", "기타"]
WORKS = ["햄릿", "춘향가", "심청가", "백조의 호수", "라 트라비아타", "산불", "오이디푸스", "지젤"]
COMPOSERS = ["베토벤", "모차르트", "브람스", "윤이상", "Mozart", "Chopin", "Dvořák", "黃秉冀"]
_HEADER = ["작품 제목", "공연 제목", "공연일정", "공연장소", "기획 단체", "연출자", "장르"]
_SURNAMES, _SYLLABLES = "김이박최정강조윤장임한오", "민서지현수영은정하준도윤진아경희성우연주"
_GENRES = ["연극", "무용", "오페라", "창극"]


def _skewed(dice: random.Random, values: list[str]) -> Iterator[str]:
    weights = list(itertools.accumulate(1 / rank for rank in range(1, len(values) + 1)))
    while True:
        yield dice.choices(values, cum_weights=weights)[0]


def rows(seed: int = 0) -> Iterator[list[str]]:
    dice = random.Random(seed)
    names = list(map("".join, itertools.product(_SURNAMES, _SYLLABLES, _SYLLABLES)))
    dice.shuffle(names)
    bodies = [f"{name[1:]}{x}" for name in names[:400] for x in ("예술기획", "오케스트라", "극단")]
    person, body = _skewed(dice, names), _skewed(dice, bodies)
    venue, instrument, work = (_skewed(dice, x) for x in (VENUES, INSTRUMENTS, WORKS))
    for number in itertools.count(1):
        play, host, genre, sort = "", next(body), "클래식", dice.random()
        if sort < 0.4:
            title, genre = f"{dice.choice(names)} {next(instrument)} 독주회", "독주"
        elif sort < 0.6:
            title = f"{host} 제{dice.randint(1, 300)}회 정기연주회"
        elif sort < 0.85:
            title = f"{dice.choice(COMPOSERS)}의 밤 {number}"
        else:
            play, genre = next(work), dice.choice(_GENRES)
            title = f"{play} {number}"
        day = f"{dice.randint(1960, 2025)}-{dice.randint(1, 12):02}-{dice.randint(1, 28):02}"
        yield [play, title, day, next(venue), host, next(person), genre]


def write_sheet(path: Path, some: Iterator[list[str]], count: int) -> Path:
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([_HEADER, *itertools.islice(some, count)])
    return path


def multiply(database: Path, times: int) -> None:
    """Repeats each production's rows in the index, under new ids, with the same links.

    So every venue, person and work has `times` as many. Storage knows nothing of the copies.
    """
    with closing(sqlite3.connect(database)) as db, db:
        db.execute("PRAGMA cache_size = -500000")
        top = db.execute("SELECT max(max(slot), max(position), max(serial)) FROM catalog_records")
        step, once = top.fetchone()[0], "SELECT slot FROM catalog_records WHERE kind = 'production'"
        db.execute(f"CREATE TEMP TABLE once AS {once}")
        for copy in range(1, times):
            id = f"substr(id, 1, 14) || '{'0123569ab'[copy - 1]}'"
            id += " || substr(id, 16)"
            changed = {name: f"{name} + {copy * step}" for name in ("slot", "position", "serial")}
            changed |= {"id": id, "data": f"replace(data, id, {id})"}
            for table in ("records", "texts", "links", "facets"):
                names = [row[1] for row in db.execute(f"PRAGMA table_info(catalog_{table})")]
                values = ", ".join(changed.get(name, name) for name in names)
                rest = f"FROM catalog_{table} WHERE slot IN once"
                db.execute(f"INSERT INTO catalog_{table} SELECT {values} {rest}")
            words = f"SELECT rowid + {copy * step}, tokens FROM catalog_search WHERE rowid IN once"
            db.execute(f"INSERT INTO catalog_search (rowid, tokens) {words}")
