"""Downloads, with time-outs, bounded retries and a cache of pinned files."""

import gzip
import hashlib
import io
import os
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import pooch
import requests

from copulavar.errors import CopulavarError
from copulavar.market.fetch.settings import FetchSettings, PinnedFile
from copulavar.reader.files import file_content, read_within_limit
from copulavar.reader.limits import check_bytes
from copulavar.reader.text import is_web_page

CACHE_VARIABLE = "COPULAVAR_CACHE"
FIRST_PAUSE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS, _LONGEST_WAIT_SECONDS = 10.0, 120.0
# A whole transfer may take this many time-outs, so that a trickle also ends.
_TRANSFER_TIMEOUTS = 10
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)
_GZIP_ONLY = {"Accept-Encoding": "gzip"}

Result = TypeVar("Result")


class FetchError(CopulavarError):
    """A source failed or sent something unusable."""


class TransientError(FetchError):
    """A failure that another attempt may not meet. `wait` is the pause that the source asks for."""

    def __init__(self, message: str, wait: float = 0.0) -> None:
        super().__init__(message)
        self.wait = wait


def retrying(attempt: Callable[[], Result], settings: FetchSettings) -> Result:
    """Call `attempt`, and retry a TransientError after growing pauses, up to `fetch.retries`."""
    failures = 0
    while True:
        try:
            return attempt()
        except TransientError as error:
            if error.wait > _LONGEST_WAIT_SECONDS:
                raise FetchError(
                    f"{error} It asks for {error.wait:,.0f} s before another try."
                ) from None
            if failures == settings.retries:
                tries = f" Tried {settings.retries + 1} times." * bool(settings.retries)
                raise FetchError(f"{error}{tries}") from None
            pause = min(FIRST_PAUSE_SECONDS * 2**failures, _LONGEST_PAUSE_SECONDS)
            time.sleep(max(pause, error.wait))
            failures += 1


def download(url: str, settings: FetchSettings) -> bytes:
    """Return the content at `url`, with retries. Raises FetchError."""
    return retrying(lambda: _get(url, settings.timeout), settings)


def _get(url: str, timeout: float) -> bytes:
    from urllib3.exceptions import HTTPError, TimeoutError

    too_slow = TransientError(f"{url} did not answer in time (fetch.timeout is {timeout:g} s).")
    deadline = time.monotonic() + _TRANSFER_TIMEOUTS * timeout
    content = bytearray()
    try:
        with requests.get(url, timeout=timeout, stream=True, headers=_GZIP_ONLY) as response:
            _check_status(url, response)
            is_packed = "gzip" in response.headers.get("Content-Encoding", "").lower()
            while chunk := response.raw.read1(2**16, decode_content=not is_packed):
                content += chunk
                check_bytes(len(content), url, "sends")
                if time.monotonic() > deadline:
                    raise too_slow
    except (requests.Timeout, TimeoutError):
        raise too_slow from None
    except (requests.RequestException, HTTPError) as error:
        raise TransientError(
            f"The connection to {url} failed ({type(error).__name__}). Check the network."
        ) from None
    if is_packed:
        content = _unpacked(url, bytes(content))
    if not content.strip():
        raise TransientError(f"{url} sent nothing.")
    if is_web_page(bytes(content[:1000])):
        raise TransientError(f"{url} sent a web page instead of data.")
    return bytes(content)


def _check_status(url: str, response: requests.Response) -> None:
    from urllib3.exceptions import InvalidHeader
    from urllib3.util import Retry

    message, wait = f"{url} answered with HTTP status {response.status_code}.", 0.0
    if response.status_code in _WORTH_RETRYING:
        with suppress(InvalidHeader, ValueError, OverflowError):
            wait = Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
        raise TransientError(
            message + " It limits the rate of requests." * (response.status_code == 429), wait
        )
    if response.status_code != 200:
        raise FetchError(message)


def _unpacked(url: str, packed: bytes) -> bytearray:
    """Unpack a gzip body, refusing one that is cut off, of which urllib3 would pass on a part."""
    try:
        return bytearray(read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(packed)), url, "sends"))
    except (EOFError, OSError, zlib.error):
        raise TransientError(f"{url} sent a body that is cut off or damaged.") from None


def cache_folder(settings: FetchSettings) -> Path:
    """Return the cache folder: COPULAVAR_CACHE, or `fetch.cache`, or else the user's own."""
    named = os.environ.get(CACHE_VARIABLE) or settings.cache
    return Path(named or pooch.os_cache("copulavar")).expanduser()


def pinned_content(name: str, file: PinnedFile, settings: FetchSettings) -> tuple[bytes, bool]:
    """Return a pinned file's bytes, checked by hash, and whether they had to be downloaded."""
    downloads = []

    def downloader(url: str, target: str, _: object) -> None:
        content = download(url, settings)
        if (found := hashlib.sha256(content).hexdigest()) != file.sha256:
            raise FetchError(
                f"{url} is not the pinned file: its SHA-256 is {found}, and fetch.files.{name} "
                f"says {file.sha256}. If the new content is right, update the hash."
            )
        Path(target).write_bytes(content)
        downloads.append(url)

    folder = cache_folder(settings)
    pooch.get_logger().setLevel("WARNING")
    try:
        path = pooch.retrieve(
            file.url, f"sha256:{file.sha256}", fname=name, path=folder, downloader=downloader
        )
    except OSError as error:
        raise FetchError(
            f"{name} cannot be kept in the cache {folder} ({error.strerror or 'not writable'}). "
            f"Set {CACHE_VARIABLE} to a folder you can write to."
        ) from None
    return file_content(path), bool(downloads)
