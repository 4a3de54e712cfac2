"""What has been made of a file so far, and what only its owner can settle."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

Value = str | bool | list[str] | dict[str, str]
MOST_CHOICES = 20


@dataclass(frozen=True)
class Doubt:
    """`choices` holds a sample of each reading, the likeliest first. `key` is the config key that it decides."""

    key: str
    question: str
    choices: dict[str, str]


@dataclass
class Guess:
    """`reasons` says why each key that could well be wrong was chosen. `hints` are keys that might be added."""

    shape: str = "a row for each date"
    keys: dict[str, Value] = field(default_factory=dict)
    answers: Mapping[str, str] = field(default_factory=dict)  # by question
    reasons: dict[str, str] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)
    subject: str = ""  # what a column of the file says that all its rows count
    hints: list[str] = field(default_factory=list)

    def suppose(self, key: str, value: Value, reason: str) -> None:
        self.keys[key], self.reasons[key] = value, reason

    def choose(self, key: str, question: str, choices: dict[str, str]) -> str:
        """The answer if there is one. Otherwise the likeliest, with a doubt."""
        if question not in self.answers and len(choices) > 1:
            self.doubts.append(Doubt(key, question, dict(list(choices.items())[:MOST_CHOICES])))
        return self.answers.get(question, next(iter(choices)))

    def lines(self) -> list[str]:
        return [f"{key} = {toml_value(value)}" for key, value in self.keys.items()]


def toml_value(value: Value) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{key if re.fullmatch('[A-Za-z0-9_]+', key) else toml_value(key)} = {toml_value(item)}"
            for key, item in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)
