"""What is known of a disease, and which one a label names. The diseases themselves are in diseases.toml."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from estimators.reproduction.generation_interval import GenerationInterval

# The SD as a share of the mean, where only a mean is known. It is about that of COVID-19 and of flu.
USUAL_SPREAD = 0.5


@dataclass(frozen=True)
class Disease:
    """The generation interval is in days. A disease without one has no R, and its `interval_origin` means nothing.

    `immediate` says that a single case is news. `title` is the name to print, for a disease in the catalogue.
    """

    name: str
    generation_mean: float | None = None
    generation_sd: float | None = None
    interval_origin: Literal["preset", "configured", "assumed"] = "preset"
    immediate: bool = False
    title: str = ""

    @property
    def has_r(self) -> bool:
        return self.generation_mean is not None

    @property
    def is_known(self) -> bool:
        """To the catalogue, or by an interval in the config."""
        return self.name in DISEASES or self.has_r

    @property
    def generation_interval(self) -> "GenerationInterval":
        """A disease with no R borrows one, which then only sets how quickly its trend may bend."""
        from estimators.reproduction.generation_interval import GenerationInterval  # `status` must not load SciPy

        if self.generation_mean is None or self.generation_sd is None:
            return UNKNOWN.generation_interval
        return GenerationInterval(self.generation_mean, self.generation_sd)

    def with_interval(self, mean: float | None, sd: float | None) -> "Disease":
        """A mean given without an SD keeps the interval's shape. An SD alone cannot make an interval."""
        if mean is None and sd is None:
            return self
        mean = mean or self.generation_mean
        if mean is None:
            return self
        if sd is None and self.generation_mean is not None and self.generation_sd is not None:
            sd = self.generation_sd * mean / self.generation_mean
        elif sd is None:
            sd = USUAL_SPREAD * mean
        return replace(self, generation_mean=mean, generation_sd=sd, interval_origin="configured")


def _disease(name: str, entry: dict[str, Any]) -> Disease:
    interval = entry.get("interval", {})
    return Disease(
        name,
        generation_mean=interval.get("mean"),
        generation_sd=interval.get("sd"),
        immediate=entry.get("immediate", False),
        title=entry["names"][0],
    )


CATALOGUE = tomllib.loads(Path(__file__).with_name("diseases.toml").read_text("utf-8"))
DISEASES = {name: _disease(name, entry) for name, entry in CATALOGUE.items()}
COVID = DISEASES["covid"]
FLU = DISEASES["flu"]
RSV = DISEASES["rsv"]
RESPIRATORY = (COVID.name, FLU.name, RSV.name)
# Releases took any other name for a disease with the config's own interval, and kept its spelling.
FIRST_PRESETS = (*RESPIRATORY, "measles", "mpox", "ebola", "cholera", "dengue", "norovirus", "pertussis")
# A source that names no disease borrows COVID-19's interval, and nothing else of it.
UNKNOWN = Disease("", COVID.generation_mean, COVID.generation_sd, interval_origin="assumed")


def known_disease(name: str) -> Disease | None:
    """By its key in the catalogue, or by any of its names."""
    return DISEASES.get(name.casefold()) or recognise(name)


def is_same_disease(wanted: str, label: str) -> bool:
    """So that "measles" in a config or a command finds the label "Masern"."""
    known = known_disease(wanted)
    return wanted.casefold() == label.casefold() or (known is not None and known == known_disease(label))


Words = tuple[str, ...]

# Applied before accents are dropped, where an accent decides the meaning, and to join British and US spellings.
RESPELLINGS = (
    (r"\bà\b", " "),  # not the A of hepatitis A
    (r"rubéola", "rubella"),  # without the accent it is also English for measles
    (r"['\u2019]s\b", ""),
    (r"haem", "hem"),
    (r"oea", "ea"),
    (r"(?<=\w)(virus|fieber|koorts|erkrankung|krankheit|infektion|infectie|ziekte)", r" \1"),  # Zikavirusinfektion
)
UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
# An ICD-10 code or a bracketed number. J09 (avian influenza) and P35 (congenital) change the meaning, so they stay.
CODE = r"(?i)\b(?!J09|P35)[A-Z]\d\d(\.\d+)?\b|\bICD\W?10\b|[(\[]\d{3,}[)\]]"


def _words(text: str) -> Words:
    """Without case, accents or punctuation. A run of Chinese characters is one word."""
    text = unicodedata.normalize("NFKC", text).casefold()
    for pattern, replacement in RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    letters = (each for each in unicodedata.normalize("NFD", text) if not unicodedata.combining(each))
    return tuple(re.findall(r"[a-z0-9]+|[^\W_a-z0-9]+", "".join(letters)))


def _spellings(text: str) -> set[Words]:
    """Röteln is also typed as Roeteln."""
    return {_words(text), _words(text.translate(UMLAUTS))}


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(word for words in _spellings(text) for word in words)


# Words that leave any disease's name meaning that disease.
FILLERS = _vocabulary("""
    disease diseases infection infections virus fever fevers enteritis gastroenteritis cases confirmed laboratory lab
    total all human humans in of with by due to spp
    Erkrankung Erkrankungen Krankheit Infektion Infektionen Fieber Fälle gesamt durch
    maladie fièvre entérite cas humaine de du la par
    enfermedad infección fiebre casos humana por del el doença infecção infeção febre pelo do
    malattia infezione febbre casi umana da di ziekte infectie koorts van
""")
TOTALS = _vocabulary("""
    total totals subtotal sum all overall gesamt insgesamt Summe Gesamtsumme Gesamtzahl Gesamtergebnis alle
    totaux tous toutes ensemble totales todos todas totais totale tutti tutte totaal
""")
# Words that say what a total is of, as in "Class A and B total".
TOTALLED = _vocabulary("""
    grand sub of and class classes category categories A B C I II III notifiable notified reported infectious
    communicable disease diseases conditions pathogens infections causes cases notifications
    Krankheiten Erkrankungen Erreger Meldungen Fälle meldepflichtigen général les des maladies cas
    de las enfermedades casos geral as os doenças agravos generale le malattie casi ziekten
""")
CHINESE_TOTAL = r"[甲乙丙类法定报告传染病]*(合计|总计|小计|总数|合計|總計)"
# Names that are also places or ordinary words, and so suggest nothing in a heading. Pest is a county of Hungary.
HOMONYMS = ("pest", "marburg", "lassa", "lyme", "west nile", "mers", "rage", "rabia", "charbon", "sida", "aids")
# Nor do abbreviations as short as TB or HUS, apart from these.
SHORTEST_HINT = 4
SHORT_HINTS = ("flu", "hiv")


@dataclass(frozen=True)
class _Names:
    """The ways in which one disease is written."""

    disease: Disease
    names: frozenset[Words]
    qualifiers: frozenset[str]

    def explain(self, words: set[str]) -> bool:
        """Whether the words hold a whole name, and nothing but this disease's names, its qualifiers and fillers."""
        named = {word for name in self.names if words.issuperset(name) for word in name}
        return bool(named) and words - named - self.qualifiers <= FILLERS


@cache
def _all_names() -> list[_Names]:
    return [
        _Names(
            DISEASES[key],
            frozenset(words for name in entry["names"] for words in _spellings(name)),
            _vocabulary(entry.get("qualifiers", "")),
        )
        for key, entry in CATALOGUE.items()
    ]


@cache
def _names_by_word() -> dict[str, set[_Names]]:
    """So that a column of thousands of labels is not compared with every disease."""
    index = defaultdict(set)
    for each in _all_names():
        for name in each.names:
            index[name[0]].add(each)
    return dict(index)


@cache
def recognise(label: str) -> Disease | None:
    """The disease that a bulletin's label names. None if any word is not understood, or if it could be two."""
    words = set(_words(re.sub(CODE, " ", label)))
    candidates = {each for word in words for each in _names_by_word().get(word, ())}
    found = [each.disease for each in candidates if each.explain(words)]
    return found[0] if len(found) == 1 else None


def is_total(label: str) -> bool:
    """Whether the row adds up several diseases. "Syphilis, total" does not."""
    words = _words(label)
    if re.fullmatch(CHINESE_TOTAL, "".join(words)):
        return True
    return not TOTALS.isdisjoint(words) and set(words) <= TOTALS | TOTALLED


def looks_like_diseases(labels: Iterable[str]) -> bool:
    """Whether most of the distinct labels are recognised, leaving out blanks and totals."""
    named = [label for label in set(labels) if label.strip() and not is_total(label)]
    recognised = sum(recognise(label) is not None for label in named)
    return recognised > len(named) / 2


def _phrase(words: Words) -> str:
    """With digits set apart, so that COVID19Cases holds the word COVID."""
    return " ".join(re.findall(r"\d+|[^\d ]+", " ".join(words)))


def _is_hint(phrase: str) -> bool:
    is_abbreviation = phrase.isascii() and len(phrase) < SHORTEST_HINT
    return phrase in SHORT_HINTS or not (is_abbreviation or phrase in HOMONYMS)


@cache
def _hints() -> list[tuple[str, str]]:
    """Each phrase with its disease's key, longest first, so that German measles is found before measles."""
    phrases = {_phrase(name): each.disease.name for each in _all_names() for name in each.names}
    return [(phrase, phrases[phrase]) for phrase in sorted(phrases, key=len, reverse=True) if _is_hint(phrase)]


def mentioned_in(text: str) -> list[Disease]:
    """The diseases that a file's name or a heading suggests. Looser than `recognise`, so only for a guess."""
    rest = f" {_phrase(_words(text))} "
    found = set()
    for phrase, key in _hints():
        if f" {phrase} " in rest:
            found.add(key)
            rest = re.sub(rf"(?<= ){phrase}(?= )", "|", rest)
    for key, entry in CATALOGUE.items():
        if "fragments" in entry and re.search(entry["fragments"], rest):
            found.add(key)
    return [disease for key, disease in DISEASES.items() if key in found]
