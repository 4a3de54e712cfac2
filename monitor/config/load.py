"""Reading config.toml, with the environment's variables put in, and naming each wrong key and its cure."""

import os
import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args
from urllib.parse import parse_qsl, urlsplit

from pydantic import BaseModel, SecretStr, ValidationError
from pydantic_core import ErrorDetails

from monitor.config.channels import Channel
from monitor.config.tables import Config
from monitor.errors import ConfigError, listing, suggestion
from monitor.support.encoding import detect_encoding
from monitor.support.urls import database_passwords, is_url

VARIABLE = re.compile(r"\$\{(\w+)\}")
SHORTEST_SECRET = 4  # anything shorter would be found in ordinary words
SHORTEST_URL_SECRET = 12  # a shorter path or query value is unlikely to be a key
Place = tuple[int | str, ...]
# Where a key takes a union of types, pydantic gives an error for each, with one of these tags in its location.
UNION_TAG = re.compile(r"bool|constrained-\w+|(dict|tuple)\[.*")
TYPE_NAMES = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "string": "text in quotes",
    "tuple": "a list in [ ]",
    "dict": "a table in { }",
}


def load_config(path: Path, text: str | None = None, *, need_secrets: bool = True) -> Config:
    """Read and check a config. A `ConfigError` names each wrong key, and its cure.

    Args:
        path: The TOML file. Paths in it are relative to its folder.
        text: Stands in for the file's own.
        need_secrets: If not, what cannot be used without an unset variable is left out.

    Returns:
        The settings, by the names of their tables and keys.

    >>> load_config(Path("config.toml")).sources[0].disease
    'flu'
    """
    from_environment: dict[str, str] = {}
    written = _parse(read_text(path) if text is None else text, path)
    values = _expand(written if need_secrets else _without_unset(written), path, from_environment, key="")
    config = validated(values, path.resolve().parent, str(path))
    if not config.channels:
        config._unusable_channels.extend(_filters(written.get("channels", ())))
    secrets = dict.fromkeys(_secrets(config), "[hidden]") | from_environment
    config._secrets.update({secret: label for secret, label in secrets.items() if len(secret) >= SHORTEST_SECRET})
    return config


def validated(values: object, folder: Path, origin: str) -> Config:
    """Paths are relative to `folder`, and errors name the `origin`."""
    try:
        return Config.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        raise ConfigError("\n".join(f"{origin}: {text}" for text in _mistakes(error))) from None


def read_text(path: Path) -> str:
    try:
        return path.read_text(detect_encoding(path))
    except FileNotFoundError:
        raise ConfigError(f"{path} does not exist. Run `epimonitor init`, or name a config with -c.") from None
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ConfigError(f"{path} cannot be read: {reason}. Save it as a UTF-8 text file.") from None


def _without_unset(values: dict[str, Any]) -> dict[str, Any]:
    """Drop the settings that need an unset variable, with placeholders for those that a source requires."""

    def unset(value: Any) -> bool:
        return any(name not in os.environ for name in VARIABLE.findall(repr(value)))

    def with_placeholders(source: Any) -> Any:
        if not isinstance(source, dict):
            return source
        kept = {key: value for key, value in source.items() if key in ("name", "kind") or not unset(value)}
        location = "unset://unset" if source.get("kind") == "sql" else "unset"
        placeholders = {"location": location, "query": "unset", "data_element": "unset"}
        return kept | {key: text for key, text in placeholders.items() if unset(source.get(key))}

    kept = {key: value for key, value in values.items() if key != "heartbeat"}
    if isinstance(kept.get("channels"), list) and unset(kept["channels"]):
        kept["channels"] = []  # all of them, since their names can depend on their order
    if isinstance(kept.get("sources"), list):
        kept["sources"] = list(map(with_placeholders, kept["sources"]))
    return kept


def _filters(tables: Sequence[Any]) -> Iterator[Channel]:
    """Of each channel, only what it is to hear, if that needs no variable."""
    for table in tables:
        with suppress(ValidationError, TypeError):
            keys = {key: table[key] for key in ("kind", "name", "sources", "regions") if key in table}
            if not VARIABLE.search(repr(keys)):
                yield Channel.model_validate({"name": keys.get("kind")} | keys)


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " ").lstrip("\ufeff").rstrip("\x1a"))
    except tomllib.TOMLDecodeError as error:
        if re.search("[\u2018\u2019\u201c\u201d]", text):
            cure = 'Replace curly quotes with straight ones (").'
        elif re.search(r'"[^"\n]*\\', text):
            cure = "Put a Windows path in single quotes, or write it with forward slashes."
        else:
            cure = 'Each line should be `key = "text"`, `key = 1.2` or a `[table]` heading.'
        raise ConfigError(f"{path} is not valid TOML: {error}. {cure}") from None


def _expand(value: Any, path: Path, used: dict[str, str], key: str) -> Any:
    """Replace each `${NAME}`. Record in `used` the values that went into an address, since they may be secrets."""
    if isinstance(value, dict):
        return {name: _expand(item, path, used, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_expand(item, path, used, key) for item in value]
    if not isinstance(value, str):
        return value
    names = VARIABLE.findall(value)
    for name in names:
        if name not in os.environ:
            raise ConfigError(f"{path}: `{key}` uses ${{{name}}}, which is not set. Set that environment variable.")
    expanded = VARIABLE.sub(lambda match: os.environ[match[1]], value)
    if key == "location" and is_url(expanded):
        used.update({os.environ[name].partition("?")[0]: f"${{{name}}}" for name in names})
    return expanded


def _secrets(config: Config) -> Iterator[str]:
    for table in (config.heartbeat, *config.sources, *config.channels):
        for name, value in table:
            text = value.get_secret_value() if isinstance(value, SecretStr) else None
            if text:
                yield text
            address = text or (value if name == "location" else None)
            if address and getattr(table, "kind", None) == "sql":
                yield from database_passwords(address)
            elif address and is_url(address):
                parts = urlsplit(address)
                yield parts.password or ""
                yield from (item for _, item in parse_qsl(parts.query) if len(item) >= SHORTEST_URL_SECRET)
                if text and len(parts.path) >= SHORTEST_URL_SECRET:
                    yield parts.path


def _mistakes(error: ValidationError) -> Iterator[str]:
    """One message for each wrong key, or for each wrong entry within a key."""
    found: dict[Place, list[ErrorDetails]] = defaultdict(list)
    for problem in error.errors():
        unknown = problem["type"] == "extra_forbidden"
        found[tuple(part for part in problem["loc"] if unknown or not UNION_TAG.fullmatch(str(part)))].append(problem)
    outer = {place[:length] for place in found for length in range(len(place))}
    for place, problems in found.items():
        if place not in outer:
            yield _explain(place, problems)


def _wanted_type(problem: ErrorDetails) -> str | None:
    name, _, fault = problem["type"].partition("_")
    return TYPE_NAMES.get(name) if fault in ("type", "parsing") else None


def _kinds(model: type[BaseModel]) -> tuple[str, ...]:
    return get_args(model.model_fields["kind"].annotation) if "kind" in model.model_fields else ()


def _explain(where: Place, problems: Sequence[ErrorDetails]) -> str:
    """Never quotes the offending value, which may be a secret."""
    problem = next((each for each in problems if not _wanted_type(each)), problems[0])
    *parents, last = where or ("",)
    models: list[type[BaseModel]] = [Config]
    place: list[str] = []
    for part in parents:
        if isinstance(part, int):
            place[-1] = f"{place[-1]} #{part + 1}"
        elif any(part in model.model_fields for model in models):
            fields = [model.model_fields[part] for model in models if part in model.model_fields]
            models = [model for field in fields for model in tables_in(field.annotation)]
            place.append(part)
        else:  # the tag that picks a channel's kind
            models = [model for model in models if part in _kinds(model)]
    inside = f" in [{', '.join(place)}]" if place else ""
    if problem["type"] == "extra_forbidden":
        keys = [field.alias or name for model in models for name, field in model.model_fields.items()]
        return f"unknown key '{last}'{inside}.{suggestion(str(last), keys) or f' The keys are: {listing(keys, 40)}.'}"
    if problem["type"] == "missing":
        return "add at least one [[sources]] table." if last == "sources" else f"'{last}' is missing{inside}. Add it."
    if problem["type"] == "list_type" and not parents:
        return f"write [[{last}]], with two pairs of brackets."
    message = problem["msg"].removeprefix("Value error, ")
    if _wanted_type(problem):
        message = f"should be {', or '.join(filter(None, map(_wanted_type, problems)))}."
    if problem["type"].startswith("union_tag"):
        message = f"kind must be one of {listing(_kinds(model)[0] for model in models)}"
    if isinstance(last, int):
        return f"entry {last + 1}{inside}: {message}"
    return f"'{last}'{inside}: {message}" if last else message


def tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from tables_in(argument)
