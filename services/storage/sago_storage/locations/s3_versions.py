"""Erasing the earlier versions that a versioned bucket keeps of removed and replaced keys."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from botocore.exceptions import ClientError

from sago_standards.fixity import in_threads
from sago_standards.ocfl.layout import INVENTORY
from sago_storage.locations.base import Retained
from sago_storage.locations.s3 import S3_ERRORS, Bucket, is_absent, is_refused, may_pass
from sago_storage.locations.s3_permissions import explained

_MARKERS = {"KeyMarker": "NextKeyMarker", "VersionIdMarker": "NextVersionIdMarker"}


def erase_earlier_versions(bucket: Bucket, prefix: str) -> Retained | None:
    """Of the keys of one object. A retention is never bypassed."""
    try:
        pages = list(bucket.pages("list_object_versions", _MARKERS, Prefix=prefix))
    except ClientError as cause:
        if not is_refused(cause):
            raise
        is_versioned = "VersionId" in bucket.ask("head_object", Key=prefix + INVENTORY)
        return Retained(None, None, explained(cause)) if is_versioned else None

    def stays(version: Any) -> bool:
        try:
            bucket.ask("delete_object", Key=version["Key"], VersionId=version["VersionId"])
        except ClientError as cause:
            if may_pass(cause):
                raise
            return not is_absent(cause) and cause.response["Error"]["Code"] != "NoSuchVersion"
        return False

    earlier = [x for page in pages for x in page.get("Versions", []) if not x["IsLatest"]]
    kept = [
        x for x, has_stayed in zip(earlier, in_threads(stays, earlier), strict=True) if has_stayed
    ]
    # Without its delete marker, a version that stays would be current again.
    hidden = {version["Key"] for version in kept}
    markers = [x for page in pages for x in page.get("DeleteMarkers", []) if x["Key"] not in hidden]
    in_threads(stays, markers)
    if not kept:
        return None
    until = _locked_until(bucket, max(kept, key=lambda version: version["LastModified"]))
    why = "Object Lock" if until else "Object Lock, or the lack of s3:DeleteObjectVersion"
    return Retained(len(kept), until, why)


def _locked_until(bucket: Bucket, version: Any) -> datetime | None:
    """The bucket says so only to a holder of s3:GetObjectRetention."""
    with suppress(*S3_ERRORS):
        head = bucket.ask("head_object", Key=version["Key"], VersionId=version["VersionId"])
        until: datetime | None = head.get("ObjectLockRetainUntilDate")
        return until
    return None
