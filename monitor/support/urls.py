"""Telling addresses from paths, and showing them without their secrets."""

import re
from urllib.parse import parse_qsl, unquote, unquote_plus, urlencode, urlsplit

_LOGIN = r"://[^:/]*(?::([^@]*))?@"


def is_url(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def public_url(url: str) -> str:
    """Without the login and query, where keys are kept."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def with_query(location: str, defaults: dict[str, object]) -> str:
    """Parameters already in the address are kept, and a list repeats its key. A path is left as it is."""
    if not is_url(location):
        return location
    parts = urlsplit(location)
    given = parse_qsl(parts.query)
    added = {key: value for key, value in defaults.items() if key not in dict(given)}
    return parts._replace(query=urlencode([*added.items(), *given], doseq=True)).geturl()


def display_name(location: str) -> str:
    if is_url(location) or "://" not in location:
        return public_url(location) if is_url(location) else location
    return re.sub(_LOGIN, "://", location, count=1).partition("?")[0]


def database_passwords(address: str) -> list[str]:
    """As written, and as meant. Unlike a web address's, one may hold a bare slash or question mark."""
    found = [login[1]] if (login := re.search(_LOGIN, address)) and login[1] else []
    found += re.findall(r"(?i)(?:password|passwd|pwd|token|secret)(?:=|%3d)((?:(?!%3b)[^&;])+)", address)
    return [form for each in found for form in (each, unquote(each), unquote_plus(each))]
