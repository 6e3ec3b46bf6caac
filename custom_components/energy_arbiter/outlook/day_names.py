"""The days of the week as people write them in English, German, Dutch and French."""

from collections.abc import Iterable

# Without accents. Each may be cut short, down to two letters.
_NAMES = {
    "en": "mondays tuesdays wednesdays thursdays fridays saturdays sundays",
    "de": "montags dienstags mittwochs donnerstags freitags samstags sonntags",
    "nl": "maandags dinsdags woensdags donderdags vrijdags zaterdags zondags",
    "fr": "lundis mardis mercredis jeudis vendredis samedis dimanches",
}
_WORKING, _WEEKEND, ALL_DAYS = frozenset(range(5)), frozenset((5, 6)), frozenset(range(7))
# German "werktags" is left out: by law it includes Saturday, and in common use it does not.
_WHOLE_WORDS = {
    word: days
    for days, words in (
        (_WORKING, "weekday weekdays workdays wochentag wochentags wochentage semaine"),
        (_WORKING, "werkdag werkdagen weekdagen doordeweeks"),
        (_WEEKEND, "weekend weekends wochenende"),
        (ALL_DAYS, "daily taglich taeglich dagelijks quotidien"),
        (frozenset((2,)), "weds"),
        (frozenset((5,)), "sonnabend sonnabends"),
    )
    for word in words.split()
}


def _by_language(word: str) -> dict[str, int]:
    return {
        language: day
        for language, names in _NAMES.items()
        for day, name in enumerate(names.split())
        if len(word) >= 2 and name.startswith(word)
    }


def languages_of(words: Iterable[str]) -> set[str]:
    """Those in which all the days among these words can be written."""
    return set(_NAMES).intersection(*filter(None, map(_by_language, words)))


def meanings(word: str, languages: set[str]) -> set[frozenset[int]]:
    """More than one, if the languages leave it open: `di` is a Tuesday, but a Sunday in French."""
    if word in _WHOLE_WORDS:
        return {_WHOLE_WORDS[word]}
    found = _by_language(word)
    return {frozenset((found[language],)) for language in found.keys() & languages or found}
