"""The access copies that an audience may have. Masters are never among them."""

from collections.abc import Sequence
from typing import NamedTuple

from sago_access.stamping import stamp_of
from sago_catalog.public.claims import ClaimedFile, files_of, files_with, illustrators, linked_to
from sago_catalog.public.feed import latest_serial
from sago_catalog.public.reader import Reader
from sago_planning.public import AccessCopy, access_copies
from sago_platform.archive import Archive
from sago_standards.rights import Level

_MOST_STAMPS = 5000
_stamps: dict[object, bytes] = {}


class Media(NamedTuple):
    file: ClaimedFile
    copies: list[AccessCopy]

    def all(self, role: str) -> list[AccessCopy]:
        return [copy for copy in self.copies if copy.role == role]

    def first(self, role: str) -> AccessCopy | None:
        return next(iter(self.all(role)), None)

    @property
    def playable(self) -> AccessCopy | None:
        return self.first("video") or self.first("audio")


def permitted(copies: list[AccessCopy], level: Level) -> list[AccessCopy]:
    if level == Level.OPEN:
        return copies
    return [copy for copy in copies if copy.role == "thumbnail" and level == Level.PARTIAL]


def path_of(copy: AccessCopy) -> str:
    page = f"?page={copy.page}" if copy.page > 1 else ""
    return f"/media/files/{copy.file_id}/{copy.role}{page}"


class Gallery:
    """Sees what its reader sees."""

    def __init__(self, archive: Archive, reader: Reader) -> None:
        self.archive, self.reader = archive, reader

    def _of_files(self, files: Sequence[ClaimedFile]) -> list[Media]:
        outside = self.reader.outside
        shown = [file for file in files if file.level > Level.CLOSED or not outside]
        copies = access_copies(self.archive, self.reader.session, [file.id for file in shown])
        return [
            Media(x, permitted(copies.get(x.id, []), x.level if outside else Level.OPEN))
            for x in shown
        ]

    def of_file(self, file_id: str) -> Media | None:
        return next(iter(self._of_files(files_with(self.reader.session, [file_id]))), None)

    def of_records(self, ids: Sequence[str], most: int | None = None) -> dict[str, list[Media]]:
        """`most` limits the files of one folder."""
        files = files_of(self.reader.session, ids, most)
        media = {x.file.id: x for x in self._of_files([x for y in files.values() for x in y])}
        found = {id: [media[x.id] for x in files.get(id, ()) if x.id in media] for id in ids}
        return {id: some for id, some in found.items() if some}

    def cover(self, record_id: str, role: str = "thumbnail") -> Media | None:
        """A picture to stand for a record: its own, or the first of those that belong to it.

        One of which only the thumbnail may be shown is the last choice.
        """
        small = None
        for ids in illustrators(self.reader, record_id):
            some = (x for own in self.of_records(ids, most=8).values() for x in own)
            for media in (x for x in some if x.first(role)):
                if media.first("image") or ids == [record_id]:
                    return media
                small = small or media
        return small

    def covers(self, ids: Sequence[str]) -> dict[str, Media]:
        own = self.of_records(ids, most=8)
        found = {id: next((x for x in own[id] if x.first("thumbnail")), None) for id in own}
        found |= {id: self.cover(id) for id in linked_to(self.reader, ids) if not found.get(id)}
        return {id: media for id, media in found.items() if media}

    def stamp(self, file: ClaimedFile, base: str) -> bytes:
        reader, name = self.reader, self.archive.settings.name
        # What a stamp says can change only with the catalogue, or with the day.
        key = (*file.record_ids, latest_serial(reader.session), reader.day, reader.outside, base)
        if (stamp := _stamps.get((name, key))) is None:
            if len(_stamps) >= _MOST_STAMPS:
                _stamps.clear()
            record = next(reader.records(file.record_ids), None)
            stamp = _stamps[name, key] = stamp_of(record, name, base)
        return stamp
