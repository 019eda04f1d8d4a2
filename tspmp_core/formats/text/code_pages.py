"""Guessing the legacy code page of a text from as little as one name.

Statistical detectors need whole sentences. So we first look for a code page under which every
non-ASCII letter belongs to one language. `charset_normalizer` decides only if that fails.
"""

# ruff: noqa: RUF001 (other scripts are the subject here)

import re
from contextlib import suppress

_ALPHABETS = (
    ("cp1252", "àâæçéèêëîïôœùûü äöüßé áéíóúüñ áâãàçéêíóôõú àèéìíòóùúïç åäöæøé"),
    ("cp1254", "âçğıîöşûüİ"),
    ("cp1250", "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ"),
    ("cp1257", "ąčęėįšųūž āčēģīķļņšūž"),
    ("cp1252", "àáâãäåæçèéêëìíîïðñòóôõöøùúûüýþÿœšžß"),
    ("mac_roman", "àáâãäåæçèéêëíîïñóôõöøúûüß"),
    ("cp850", "àáâãäåæçèéêëíîïñóôõöøúûüß"),
)
# The everyday characters of each script. Those of East Asia are told by their first byte.
_DOUBLE_BYTE = (
    ("cp949", rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]"),
    ("gbk", rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]"),
    ("cp932", rb"[\x81-\x83\x88-\x98][\x40-\xfc]"),
    ("cp950", rb"[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe]"),
)
_SCRIPTS = (
    ("cp1255", "[א-ת]*[אבגדהוזחטילסערשתקךםןףץ]"),
    ("cp1251", "(?=.*(?i:[аеёиіоуыэюя]))[А-ЯЁЄІЇҐ]?[а-яёєіїґ]*"),
    ("cp1253", "(?=.*[Ά-Ώά-ίό-ώ]|.{,3}$)[Ά-Ω]?[ά-ώ]*"),
    ("cp1256", "[ء-يپچژگک]+"),
)
_PUNCTUATION = re.compile(r"[\xa0–—‘’“”„«»…•×]|[€£¥°§](?![^\W\d])")


def guess_code_page(sample: bytes) -> str | None:
    """The likeliest code page of the words in `sample`, which are not UTF-8."""
    for page, alphabets in _ALPHABETS:
        if any(_fits_alphabet(alphabet, _words(sample, page)) for alphabet in alphabets.split()):
            return page
    for page, character in _DOUBLE_BYTE:
        if re.fullmatch(rb"(?:[\x00-\x7f]|%s)*+" % character, sample) and _decodes(sample, page):
            return page
    fitting = [
        page for page, word in _SCRIPTS if all(re.fullmatch(word, w) for w in _words(sample, page))
    ]
    if len(fitting) == 1:
        return fitting[0]
    from charset_normalizer import from_bytes

    pages = fitting or [page for page, _ in (*_ALPHABETS, *_SCRIPTS, *_DOUBLE_BYTE)]
    best = from_bytes(b" ".join([sample] * 10), cp_isolation=pages).best()
    return best.encoding if best else next((p for p in pages if _decodes(sample, p)), None)


def _words(sample: bytes, page: str) -> list[str]:
    text = _PUNCTUATION.sub(" ", sample.decode(page, "replace"))
    return [word for word in re.findall("[A-Za-z\x80-\uffff]+", text) if not word.isascii()]


def _fits_alphabet(alphabet: str, words: list[str]) -> bool:
    """Whether `words` look like Latin-script words whose accented letters are all in `alphabet`.

    At least a quarter of the letters must be ASCII, and no accented capital may stand inside a
    lower-case word. Text read in the wrong code page usually fails one of the two.
    """
    letters = "".join(word for word in words if len(word) > 1)
    accented = [letter for letter in "".join(words) if not letter.isascii()]
    inner = [letter for word in words if not word.isupper() for letter in word[1:]]
    return (
        4 * sum(map(str.isascii, letters)) >= len(letters)
        and not any(letter.isupper() and not letter.isascii() for letter in inner)
        and all(letter in alphabet or letter.lower() in alphabet for letter in accented)
    )


def _decodes(sample: bytes, page: str) -> bool:
    with suppress(UnicodeDecodeError):
        return bool(sample.decode(page))
    return False
