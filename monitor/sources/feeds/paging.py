"""JSON feeds that come a page at a time."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urljoin, urlsplit

from monitor.config.limits import Limits
from monitor.errors import SourceError
from monitor.sources.fetch import Fetcher, File, read_json
from monitor.support.urls import display_name


def all_pages(
    first: str,
    fetcher: Fetcher,
    turn: Callable[[Any, int], tuple[list[Any], str | None]],
    headers: dict[str, str],
    load: Callable[[File, Limits], Any] = read_json,
) -> list[Any]:
    """`turn` takes a reply and the number of records before it, and gives its records and the next address."""
    name, seen = display_name(first), set()
    records: list[Any] = []
    location: str | None = first
    previous = None
    while location:
        seen.add(location)
        fetcher.limits.enforce("pages", len(seen), name)
        try:
            page, location = turn(load(fetcher.get(location, headers), fetcher.limits), len(records))
        except (KeyError, TypeError, ValueError):
            raise SourceError(f"{name} did not answer in the feed's documented form. Check `location`.") from None
        records += page
        fetcher.limits.enforce("rows", len(records), name)
        if location in seen or (location and page == previous):
            raise SourceError(f"{name} sends the same page again and again. Check `location`.")
        previous = page
    if not records:
        raise SourceError(f"{name} has no rows. Check the names in `location`, which are case-sensitive.")
    return records


def on_same_host(following: str | None, location: str) -> str | None:
    """The address of a next page, which may be relative."""
    following = following and urljoin(location, following)
    if following and urlsplit(following).netloc.rpartition("@")[2] != urlsplit(location).netloc.rpartition("@")[2]:
        raise SourceError(f"{display_name(location)} points to another host for its next page. Check `location`.")
    return following
