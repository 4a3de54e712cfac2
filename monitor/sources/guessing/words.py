"""Patterns for headings, in the languages whose dates are read. In a tuple of patterns, the likeliest is first."""

from monitor.model.disease import mentioned_in
from monitor.sources.tables.header import DATE_WORDS, MONTH_HEADING

YEAR = r"\b(epi|mmwr|iso)?(year|yr|jahr|jaar|año|ano|anno|année|annee)\b|meldejahr"
WEEK = r"week\b|^wk$|woche|^kw$|seman|settimana|semaine|^se$"
PERIOD = rf"{DATE_WORDS}|{WEEK}|{YEAR}|{MONTH_HEADING}|fortnight|quarter|trimest"
SUNDAY_WEEKS = r"mmwr|cdc|epidemiol[oó]gica|\bepi ?(week|wk)"
ONSET = r"onset|symptom|sintom|síntom|erkrank"
END = r"\bend|enddate|^edate$|\bfin\b|\bfim\b|\bfine\b"
START = r"start|begin|commenc|\bini|monday|^sdate$|d[ée]but|montag"
EVENT = r"specimen|sample|measure|collect|refer|event|admission"
RELEASE = r"report|as of|publi|release|vintage|issue|version|vers[aã]o|updat"
REPORTED = r"report|notif|melde|sample|confirm|entered"

_CASES = r"(cases?|casos|cas|casi|positivi|f(ä|ae)lle|fallzahl|gevallen|count)"
_NEW = r"(new|num|number( of)?|no\.? of|n|nb|weekly|daily|nuovi|nuevos|novos|nouveaux|neue?|semanais|semanales|anzahl)"
CASES = rf"^({_NEW} )*{_CASES}( {_NEW})?$|^(current|this) week$|^(inf all|all inf|ilitotal)$"
VALUE = r"^(value|valor|valeur|wert|observation|entries|n|number|anzahl|aantal)$"
ABOUT_CASES = (
    rf"\b{_CASES}\b|cases|f(ä|ae)lle|admi(ssion|tted)|positi[vf]|detect|hospitali[sz]|confirm|infections|notifi"
)
OTHER_FIGURE = r"copies|concentration|\brna\b|viral|visits|consult|total|percent|rate|incid|inzid"
COUNT = (CASES, VALUE, ABOUT_CASES, OTHER_FIGURE)
STOCK = r"current(ly|$| (?!week))|occup|\bbeds?\b|inpatients|in (icu|hospital)|census|aktuell|belegt|active|prevalen"
RATE = r"%|percent|pct|\bper\b|\brate\b|copies|concentration|incid|inzid|positivity|\btasa\b|\btaux\b|\btaxa\b"
TESTS = r"\bspec|\btests\b|tested|processed|tamponi|pruebas|testes|denominator|total patients"
COVERAGE = r"\b(sites|providers|labs|facilities|hospitals)\b|meldebereiche|reporting rate|completeness"
POPULATION = r"^pop(ulation)?$|bev(ö|oe)lk|poblaci|popula[cç]"
CODE = r"\bid\b|code|fips|c[oó]digo|\bkey\b"
NO_FIGURE = (
    rf"{CODE}|^pop|version|^(week|wk|month|mes|day|age|lat|lon\w*|index|row)$|^age |^(epi|iso|mmwr) ?(week|yw)|flag"
)
DEATHS = r"death|died|decedut|todes|[oó]bito|defunc|d[ée]c[èe]s|fallec"
ROLLING = r"smooth|rolling|moving|\bma\d+\b|\d+.?(t\b|tage|days?\b|dav\b)"
# Figures derived from the count, or from other years' counts.
DERIVED = (
    r"\b(min|max|est|ug|og|pi|lower|upper|lo|hi|avg|average|mean|median|diff|change|prev\w*|last|ytd)\b"
    rf"|{ROLLING}|variazione|\b(a?c?cum\w*|acumul\w*)\b|\b(19|20)\d\d$|negativ"
)

REGION = (
    r"^(region|geo region|geography|location name|area|district|state|country|jurisdiction)$",
    r"region|geo|location|area|district|state|county|countr|provin|ccaa|land|kreis|canton|city|municip|place|quartier",
    r"^(uf|ou|site)$|org\w* ?unit|plant|hospital|facility|estado|d[eé]parte?a?ment|com+un[ae]|gemeente|pa[ií]s",
)
DISEASE = r"disease|pathogen|condition|virus|organism|^label$|enfermedad|doen[cç]a|agravo|maladie|krankheit|erreger"
# These say so plainly that the labels need not be known ones.
DISEASE_NAME = r"^(diseases?|pathogens?|enfermedad|doen[cç]a|agravo|maladie|malattia|ziekte|krankheit|erreger)( name)?$"
MEASURE = rf"{DISEASE}|outcome|indicator|metric|measure|variable|target|signal"
AGE = r"\bages?\b|agegroup|alter|edad|idade|et[aá]ria|âge|leeftijd"
# Columns that split a date's count into different people, so that its rows can be added up.
PEOPLE = rf"{AGE}|sex|gender|geschlecht|\blab|site|source|origin|ethnic|race|status|ccg|post|{'|'.join(REGION)}"


def diseases_in(words: str) -> list[str]:
    return [disease.name for disease in mentioned_in(words)]
