"""Signed calls to an address that an operator gave."""

import hashlib
import hmac
import json
import time
from collections.abc import Mapping
from typing import Any

import httpx


def post_signed(url: str, secret: str, document: Mapping[str, Any]) -> None:
    """Raises ConnectionError, whose text never has the URL, for that often holds a secret."""
    body, sent = json.dumps(document).encode(), str(int(time.time()))
    signed = hmac.new(secret.encode(), f"{sent}.".encode() + body, hashlib.sha256)
    headers = {
        "Content-Type": "application/json",
        "Sago-Timestamp": sent,
        "Sago-Signature": f"sha256={signed.hexdigest()}",
    }
    try:
        with httpx.stream("POST", url, content=body, headers=headers, timeout=10) as answer:
            if not answer.is_success:
                raise ConnectionError(f"The webhook's receiver answered {answer.status_code}.")
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as cause:
        name = type(cause).__name__
        raise ConnectionError(f"The webhook's receiver was not reached ({name}).") from None
