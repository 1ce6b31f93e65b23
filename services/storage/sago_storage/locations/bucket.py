"""A location in an S3 bucket: `s3://bucket/prefix?endpoint=URL&region=NAME&profile=NAME`."""

import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from itertools import count
from typing import IO, TYPE_CHECKING
from urllib.parse import parse_qsl, urlsplit

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from sago_platform.settings import SetupError
from sago_standards.fixity import CHUNK, in_threads
from sago_standards.ocfl.examine import Unreadable
from sago_standards.ocfl.layout import OBJECT_DEPTH
from sago_storage.locations.base import SIGNS_OF_A_ROOT, Confirm, Location, LocationDown, Wanted

if TYPE_CHECKING:
    from mypy_boto3_s3 import S3Client
    from mypy_boto3_s3.type_defs import CompletedPartTypeDef

_FIRST_PART = 8 << 20
_ABSENT = ("404", "NoSuchKey")
_CONFIG = Config(
    connect_timeout=5,
    retries={"mode": "standard", "total_max_attempts": 2},
    # Not every S3 server knows the newer checksums, and each file is read back anyway.
    request_checksum_calculation="when_required",
    response_checksum_validation="when_required",
)


def part_size(number: int) -> int:
    """Parts double every thousand, so the 10,000 that S3 allows hold 7.8 TiB."""
    return _FIRST_PART << ((number - 1) // 1000)


class BucketLocation(Location):
    """There is no rename, so content goes straight to its key and the frame publishes it."""

    def __init__(self, name: str, url: str) -> None:
        super().__init__(name, url)
        parts = urlsplit(url)
        options = dict(parse_qsl(parts.query))
        if not parts.netloc or "@" in url or options.keys() - {"endpoint", "region", "profile"}:
            raise SetupError(
                f"Write the location {name} as s3://bucket/prefix, with no more options than "
                "endpoint, region and profile. Keys belong in the AWS variables or files."
            )
        self._bucket = parts.netloc
        self._prefix = f"{parts.path.strip('/')}/".lstrip("/")
        self._options = options

    @cached_property
    def _s3(self) -> "S3Client":
        option = self._options.get
        session = boto3.Session(profile_name=option("profile"), region_name=option("region"))
        return session.client("s3", endpoint_url=option("endpoint"), config=_CONFIG)

    @contextmanager
    def _while_up(self) -> Iterator[None]:
        try:
            yield
        except (BotoCoreError, ClientError) as cause:
            raise LocationDown(self.name, cause) from cause

    def _key(self, folder: str, path: str = "") -> str:
        return self._prefix + (f"{folder}/{path}" if folder else path)

    def _keys(self, folder: str) -> Iterator[str]:
        prefix = self._key(folder)
        with self._while_up():
            pages = self._s3.get_paginator("list_objects_v2")
            for page in pages.paginate(Bucket=self._bucket, Prefix=prefix):
                # A key that ends in a slash is how consoles draw a folder.
                keys = (x["Key"] for x in page.get("Contents", []) if not x["Key"].endswith("/"))
                yield from (key.removeprefix(prefix) for key in keys)

    def check(self) -> None:
        with self._while_up():
            for key in map(partial(self._key, ""), SIGNS_OF_A_ROOT):
                if self._s3.list_objects_v2(Bucket=self._bucket, Prefix=key).get("Contents"):
                    return
        raise LocationDown(self.name, f"there is no storage root at {self.url}")

    def is_blank(self) -> bool:
        return next(self._keys(""), None) is None

    def write_root_file(self, path: str, data: bytes) -> None:
        with self._while_up():
            self._s3.put_object(Bucket=self._bucket, Key=self._key("", path), Body=data)

    def walk_root(self) -> Iterator[tuple[str, bool]]:
        self.check()
        last = None
        for key in self._keys(""):
            names = key.split("/")
            if len(names) == 1 or names[0] == "extensions":
                continue
            if len(names) <= OBJECT_DEPTH:
                yield key, False
            elif (folder := "/".join(names[:OBJECT_DEPTH])) != last:
                yield (last := folder), True

    def listing(self, folder: str) -> set[str]:
        found = set(self._keys(folder))
        self.check()
        return found

    def read(self, folder: str, path: str) -> Iterator[bytes]:
        with self._while_up():
            try:
                body = self._s3.get_object(Bucket=self._bucket, Key=self._key(folder, path))["Body"]
            except ClientError as cause:
                if cause.response["Error"]["Code"] not in _ABSENT:
                    raise
                self.check()
                raise Unreadable("There is no such key") from cause
            try:
                yield from body.iter_chunks(CHUNK)
            finally:
                body.close()

    @contextmanager
    def stage(
        self, folder: str, content: Sequence[Wanted], frame: Sequence[Wanted], confirm: Confirm
    ) -> Iterator[Callable[[], None]]:
        def write(file: Wanted) -> None:
            with self._while_up():
                file.pour(partial(self._upload, self._key(folder, file.path), confirm))
            self._compare(file, self.read(folder, file.path))

        def publish() -> None:
            for file in frame:
                write(file)

        self.check()
        in_threads(write, content)
        yield publish

    def _upload(self, key: str, confirm: Confirm, chunks: Iterable[bytes]) -> None:
        """The key changes only after the last chunk, so a source that proves bad leaves no mark."""
        rest = iter(chunks)
        with tempfile.SpooledTemporaryFile(_FIRST_PART + CHUNK) as part:
            if _fill(part, rest, _FIRST_PART) < _FIRST_PART:
                confirm()
                self._s3.put_object(Bucket=self._bucket, Key=key, Body=part)
                return
            upload = self._s3.create_multipart_upload(Bucket=self._bucket, Key=key)["UploadId"]
            parts: list[CompletedPartTypeDef] = []
            try:
                for number in count(1):
                    sent = self._s3.upload_part(
                        Bucket=self._bucket, Key=key, UploadId=upload, PartNumber=number, Body=part
                    )
                    parts.append({"PartNumber": number, "ETag": sent["ETag"]})
                    if not _fill(part, rest, part_size(number + 1)):
                        break
                confirm()
                self._s3.complete_multipart_upload(
                    Bucket=self._bucket, Key=key, UploadId=upload, MultipartUpload={"Parts": parts}
                )
            except BaseException:
                with suppress(BotoCoreError, ClientError):
                    self._s3.abort_multipart_upload(Bucket=self._bucket, Key=key, UploadId=upload)
                raise

    def discard_drafts(self, folder: str) -> None:
        with self._while_up():
            pages = self._s3.get_paginator("list_multipart_uploads")
            for page in pages.paginate(Bucket=self._bucket, Prefix=self._key(folder)):
                for upload in page.get("Uploads", []):
                    self._s3.abort_multipart_upload(
                        Bucket=self._bucket, Key=upload["Key"], UploadId=upload["UploadId"]
                    )

    def remove(self, folder: str, paths: Collection[str]) -> None:
        def delete(path: str) -> None:
            self._s3.delete_object(Bucket=self._bucket, Key=self._key(folder, path))

        with self._while_up():
            in_threads(delete, list(paths))


def _fill(part: IO[bytes], chunks: Iterator[bytes], size: int) -> int:
    part.seek(0)
    part.truncate()
    while part.tell() < size and (chunk := next(chunks, None)) is not None:
        part.write(chunk)
    filled = part.tell()
    part.seek(0)
    return filled
