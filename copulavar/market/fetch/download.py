"""Downloads, with time-outs, bounded retries and a cache of pinned files."""

import hashlib
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import pooch
import requests

from copulavar.errors import CopulavarError
from copulavar.market.fetch.settings import FetchSettings, PinnedFile
from copulavar.reader.files import file_content
from copulavar.reader.limits import check_bytes
from copulavar.reader.text import is_web_page

CACHE_VARIABLE = "COPULAVAR_CACHE"
FIRST_PAUSE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 10.0
# A whole transfer may take this many time-outs, so that a trickle also ends.
_TRANSFER_TIMEOUTS = 10
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)

Result = TypeVar("Result")


class FetchError(CopulavarError):
    """A source failed or sent something unusable."""


class TransientError(FetchError):
    """A failure that another attempt may not meet."""


def retrying(attempt: Callable[[], Result], settings: FetchSettings) -> Result:
    for failures in range(settings.retries):
        try:
            return attempt()
        except TransientError:
            time.sleep(min(FIRST_PAUSE_SECONDS * 2**failures, _LONGEST_PAUSE_SECONDS))
    try:
        return attempt()
    except TransientError as error:
        tries = f" Tried {settings.retries + 1} times." * bool(settings.retries)
        raise FetchError(f"{error}{tries}") from None


def download(url: str, settings: FetchSettings) -> bytes:
    return retrying(lambda: _get(url, settings.timeout), settings)


def _get(url: str, timeout: float) -> bytes:
    from urllib3.exceptions import HTTPError, TimeoutError

    too_slow = TransientError(f"{url} did not answer in time (fetch.timeout is {timeout:g} s).")
    deadline = time.monotonic() + _TRANSFER_TIMEOUTS * timeout
    content = bytearray()
    try:
        with requests.get(url, timeout=timeout, stream=True) as response:
            if response.status_code != 200:
                kind = TransientError if response.status_code in _WORTH_RETRYING else FetchError
                raise kind(f"{url} answered with HTTP status {response.status_code}.")
            while chunk := response.raw.read1(2**16, decode_content=True):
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
    if not content.strip():
        raise TransientError(f"{url} sent nothing.")
    if is_web_page(bytes(content[:1000])):
        raise TransientError(f"{url} sent a web page instead of data.")
    return bytes(content)


def cache_folder(settings: FetchSettings) -> Path:
    named = os.environ.get(CACHE_VARIABLE) or settings.cache
    return Path(named or pooch.os_cache("copulavar")).expanduser()


def pinned_content(name: str, file: PinnedFile, settings: FetchSettings) -> tuple[bytes, bool]:
    """A pinned file's bytes, and whether they had to be downloaded."""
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
