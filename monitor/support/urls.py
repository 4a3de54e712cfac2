"""Telling addresses from paths, and showing them without their secrets."""

from urllib.parse import parse_qsl, urlencode, urlsplit


def is_url(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def public_url(url: str) -> str:
    """Without the login and query, where keys are kept."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def with_query(location: str, defaults: dict[str, object]) -> str:
    """Parameters already in the address are kept. A path is left as it is."""
    if not is_url(location):
        return location
    parts = urlsplit(location)
    return parts._replace(query=urlencode(defaults | dict(parse_qsl(parts.query)))).geturl()


def display_name(location: str) -> str:
    return public_url(location) if is_url(location) else location
