"""The base of every config table, and the field types that need more than pydantic's own."""

import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from monitor.support.urls import is_url


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, validate_default=True, str_strip_whitespace=True, allow_inf_nan=False
    )


def beside_config(path: Path | str, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / Path(path).expanduser()


def check_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        valid = is_url(url) and bool(parts.hostname) and parts.port != 0 and url.isprintable()
    except ValueError:
        valid = False
    if not valid:
        raise ValueError("must be an address that starts with https:// or http://")
    return url


def database_address(address: str, info: ValidationInfo) -> str:
    """A SQLite file's path is relative to the config, as any other is."""
    scheme, _, rest = address.partition("://")
    if not re.fullmatch(r"\w+(\+\w+)?", scheme) or not rest or is_url(address):
        raise ValueError(
            'must be a database address, like "postgresql://user:password@host/name" or "sqlite:///name.db"'
        )
    if scheme.startswith("sqlite"):
        path = rest.removeprefix("/").removeprefix("file:")  # as in file:name.db?mode=ro&uri=true
        return f"{scheme}:///{beside_config(path, info)}"
    if re.match(r"[^:]*:[^@]*@[^/?]*@", rest):  # the rest of the password would be taken for the host, and shown
        raise ValueError("has an @ in its password, which must be written %40")
    return address


def _secret_url(url: SecretStr) -> SecretStr:
    return SecretStr(check_url(url.get_secret_value().strip()))


def as_list(value: object) -> Sequence[object]:
    """A single value may stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


LocalPath = Annotated[Path, AfterValidator(beside_config)]
SecretUrl = Annotated[SecretStr, AfterValidator(_secret_url)]
HideBelow = Annotated[int, Field(ge=0, le=1000, strict=True)]  # strict, since `true` would be 1 and hide nothing
Names = Annotated[tuple[str, ...], BeforeValidator(as_list)]


def _date_range(value: object) -> tuple[date, date]:
    ends = value if isinstance(value, list | tuple) else str(value).split("..")
    try:
        first, last = (date.fromisoformat(str(end).strip()) for end in (ends[0], ends[-1]))
    except (ValueError, IndexError):
        raise ValueError('must be a date like "2026-12-24", or a range like "2026-12-24..2027-01-03"') from None
    if not 0 <= (last - first).days <= 3660:
        raise ValueError("a range must end after it starts, and within ten years")
    return first, last


Dates = Annotated[tuple[Annotated[tuple[date, date], BeforeValidator(_date_range)], ...], BeforeValidator(as_list)]


def _dates_or_table(value: object, handler: ValidatorFunctionWrapHandler) -> object:
    """Validate against only one side of the union, so that a mistake gets one error."""
    try:
        return TypeAdapter(dict[str, Dates] if isinstance(value, dict) else Dates).validate_python(value)
    except ValidationError as error:
        raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


DateRanges = Annotated[Dates | dict[str, Dates], WrapValidator(_dates_or_table)]
