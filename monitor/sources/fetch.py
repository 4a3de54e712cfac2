"""Getting a feed's bytes into a local file, from a path or over HTTP, whole or a page at a time."""

import hashlib
import json
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urljoin

import requests

from monitor.clock import Clock
from monitor.config.limits import Limits
from monitor.errors import SourceError
from monitor.support import web
from monitor.support.urls import display_name, host_of, is_url

MEGABYTE = 1_000_000
DOWNLOAD_TIMEOUTS = (15, 60)  # seconds to connect, and between bytes
BACK_OFF = (1, 4)  # seconds before each retry
LONGEST_WAIT = 120  # a longer Retry-After is left to the next run
LARGEST_PAGE_MB = 100  # a JSON page is held in memory whole


class NotFound(SourceError):
    """There is no such file, which some feeds allow for."""


class TooSlow(SourceError):
    """The server took the request, but gave no answer in time. A smaller request may do."""


class ServerRefused(SourceError):
    """The server refused the request. `code` is its own error code, if it gave one."""

    def __init__(self, message: str, status: int, code: str) -> None:
        super().__init__(message)
        self.status = status
        self.code = code


@dataclass(frozen=True)
class File:
    """`name` is what messages call it, and holds no secret."""

    path: Path
    name: str


def read_json(file: File, limits: Limits, encoding: str = "utf-8-sig") -> Any:
    """One JSON value, or for JSON Lines a list of the objects."""
    if file.path.stat().st_size > LARGEST_PAGE_MB * MEGABYTE:
        raise SourceError(
            f"{file.name} is JSON of over {LARGEST_PAGE_MB} MB, which is too much to hold. Save it as CSV or Parquet."
        )
    try:
        text = file.path.read_text(encoding)
        if re.match(r"\s*<", text):
            raise SourceError(
                f"{file.name} is not JSON but a web page, perhaps to log in. Check `token` and `location`."
            )
        limits.enforce("rows", text.count("{") + text.count("[") - 1, file.name)  # before parsing takes the memory
        if re.match(r"\s*\{.*\}\s*\n\s*\{", text):
            return [json.loads(line) for line in text.splitlines() if line.strip()]
        return json.loads(text)
    except RecursionError:
        raise SourceError(f"{file.name} is JSON that is nested too deeply to be a table. Check `location`.") from None
    except ValueError as error:
        raise SourceError(
            f"{file.name} is not JSON, or is damaged or cut off: {error}. Check `location`, or fetch it again."
        ) from None


def _refusal_details(response: requests.Response) -> tuple[str, str]:
    """The message and code in a refusal, where Socrata, DHIS2 and OData put them."""
    try:
        reply = json.loads(next(response.iter_content(1 << 16), b""))
        reply = reply["error"] if isinstance(reply.get("error"), dict) else reply
        return " ".join(str(reply["message"]).split())[:300], str(reply.get("errorCode", ""))
    except (ValueError, KeyError, AttributeError, RecursionError):
        return "", ""


class _TryAgain(Exception):
    def __init__(self, reason: str, wait: float | None = None, *, too_slow: bool) -> None:
        super().__init__(reason)
        self.wait = wait
        self.error = TooSlow if too_slow else SourceError


class Fetcher:
    """Downloads are kept in `cache` with their ETag and Last-Modified, so an unchanged feed is not sent again.

    They arrive in `incoming`, and stay there until `keep` is called, once they are known not to describe people.
    """

    def __init__(self, cache: Path, limits: Limits, clock: Clock, incoming: Path | None = None) -> None:
        self.cache = cache
        self.incoming = incoming or cache
        self.limits = limits
        self.clock = clock
        self._downloaded = 0
        self._bodies: list[Path] = []

    def discard(self) -> None:
        """Remove what this fetcher downloaded."""
        for body in self._bodies:
            body.unlink(missing_ok=True)
            body.with_suffix(".json").unlink(missing_ok=True)

    def keep(self) -> None:
        """The validators are moved last, so that a body which a kill cut short is never taken for current."""
        for body in self._bodies:
            if body.parent != self.cache and body.exists():
                validators = body.with_suffix(".json")
                (self.cache / validators.name).unlink(missing_ok=True)
                shutil.move(body, self.cache / body.name)
                shutil.move(validators, self.cache / validators.name)

    def get(self, location: str, headers: dict[str, str] | None = None) -> File:
        if not is_url(location):
            return self._local(Path(location))
        name = display_name(location)
        waits = iter(BACK_OFF)
        while True:
            try:
                return File(self._download(location, headers or {}, name), name)
            except _TryAgain as failure:
                usual = next(waits, None)
                if usual is None or (failure.wait or 0) > LONGEST_WAIT:
                    raise failure.error(
                        f"{name} could not be fetched: {failure}. If this lasts, check the address and the network."
                    ) from None
                self.clock.sleep(max(failure.wait or 0, usual))

    def get_json(self, location: str, headers: dict[str, str] | None = None) -> Any:
        return read_json(self.get(location, headers), self.limits)

    def get_pages(
        self,
        first: str,
        read_page: Callable[[Any, int], tuple[list[Any], str | None]],
        headers: dict[str, str] | None = None,
        load: Callable[[File, Limits], Any] = read_json,
    ) -> list[Any]:
        """`read_page` takes a reply and the number of records before it, and gives its records and the next address."""
        name = display_name(first)
        seen = set()
        records: list[Any] = []
        location: str | None = first
        previous = None
        while location:
            seen.add(location)
            self.limits.enforce("pages", len(seen), name)
            try:
                page, location = read_page(load(self.get(location, headers), self.limits), len(records))
            except (KeyError, TypeError, ValueError):
                raise SourceError(f"{name} did not answer in the feed's documented form. Check `location`.") from None
            records += page
            self.limits.enforce("rows", len(records), name)
            if location in seen or (location and page == previous):
                raise SourceError(f"{name} sends the same page again and again. Check `location`.")
            previous = page
        if not records:
            raise SourceError(f"{name} has no rows. Check the names in `location`, which are case-sensitive.")
        return records

    def _local(self, path: Path) -> File:
        if not path.exists():
            raise NotFound(f"{path} does not exist. Check `location`; it is relative to the config file.")
        if path.is_dir():
            raise SourceError(f"{path} is a folder. Set `location` to the data file.")
        self.limits.enforce("download_mb", path.stat().st_size / MEGABYTE, str(path))
        return File(path, str(path))

    def _download(self, url: str, headers: dict[str, str], name: str) -> Path:
        self.cache.mkdir(parents=True, exist_ok=True)
        body = self.cache / hashlib.sha256(url.encode()).hexdigest()[:24]
        self._bodies.append(body)
        validators = body.with_suffix(".json")
        try:
            conditions = json.loads(validators.read_text()) if body.exists() else {}
        except (OSError, ValueError):
            conditions = {}
        try:
            sent = {"User-Agent": web.USER_AGENT, **headers, **conditions}
            with requests.get(url, headers=sent, timeout=DOWNLOAD_TIMEOUTS, stream=True) as response:
                if response.status_code == 304 and conditions:
                    return body
                self._check_status(response, name)
                body = self.incoming / body.name
                self._bodies.append(body)
                validators = body.with_suffix(".json")
                validators.unlink(missing_ok=True)
                self._save(response, body, name)
        except requests.RequestException as error:
            raise _TryAgain(web.describe(error), too_slow=isinstance(error, requests.ReadTimeout)) from None
        conditions = {"If-None-Match": response.headers.get("ETag")}
        # A file modified in the second that it was served could change again and keep the same Last-Modified.
        if response.headers.get("Last-Modified") != response.headers.get("Date"):
            conditions["If-Modified-Since"] = response.headers.get("Last-Modified")
        validators.write_text(json.dumps({key: value for key, value in conditions.items() if value is not None}))
        return body

    def _check_status(self, response: requests.Response, name: str) -> None:
        status = response.status_code
        if web.worth_retrying(status):
            wait = web.retry_after(response, self.clock.now())
            raise _TryAgain(f"the server answered HTTP {status}", wait, too_slow=status == 504)
        if status == 404:
            raise NotFound(f"{name} answered HTTP 404. Check `location`; the feed may have moved.")
        if status != 200:
            message, code = _refusal_details(response)
            detail = f" ({message})" if message else ""
            cure = "Check `token`." if status in (401, 403) else "Check `location` and the source's other keys."
            raise ServerRefused(f"{name} answered HTTP {status}{detail}. {cure}", status, code)

    def _save(self, response: requests.Response, body: Path, name: str) -> None:
        announced = response.headers.get("Content-Length", "")
        self.limits.enforce("download_mb", int(announced) / MEGABYTE if announced.isdigit() else 0, name)
        # Chunked replies hide their size on the wire, so a compressed one is measured as it is unpacked.
        limit = "decompressed_mb" if response.headers.get("Content-Encoding") else "download_mb"
        size = self._downloaded
        try:
            body.touch(0o600)
            with body.open("wb") as file:
                for chunk in response.iter_content(1 << 18):
                    size += len(chunk)
                    self.limits.enforce(limit, size / MEGABYTE, name)
                    file.write(chunk)
        except BaseException:
            body.unlink(missing_ok=True)
            raise
        self._downloaded = size


def on_same_host(following: str | None, location: str) -> str | None:
    """Resolve the next page's address, which may be relative. Refuse another host, which would be sent the token."""
    if not following:
        return following
    following = urljoin(location, following)
    if host_of(following) != host_of(location):
        raise SourceError(f"{display_name(location)} points to another host for its next page. Check `location`.")
    return following
