"""Which legacy code page a text is likely to be in.

Tables have few words, too few for a detector's letter statistics. So the Latin code pages are told apart by
whether their accented letters belong to one language, and only other scripts are left to the detector.
"""

import re
from contextlib import suppress
from itertools import islice, pairwise

_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
# The second byte of an East Asian character may be one that is a sign in ASCII.
_WIDE_RUN = re.compile(rb"(?:[\x80-\xff]+[\x40-\x7e]?)+")
_WESTERN = ("áéíóúüñ", "àâçéèêëîïôùûüœ", "äöüß", "áâãàçéêíóôõú", "àèéìòù", "åäöæøé", "àçèéíïòóúü")
# In order of preference, with the accented letters of each language that they serve.
_LATIN = {
    "cp1252": _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž", "áäčďéíĺľňóôŕšťúýž"),
    "cp1254": ("çğıöşüâi̇",),  # noqa: RUF001
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
}
_OTHERS = ["cp1251", "cp1253", "cp932", "gb18030", "cp950", "cp949", "cp1256", "cp1255", "cp874"]
_SIGNS = "€£¥°²³ºª§µ×–—‘’“”„«»…´\xa0"  # noqa: RUF001


def likely_code_page(data: bytes) -> tuple[str, str]:
    """The code page that suits a text best, and a word as that page spells it."""
    lines = islice((line for line in data[: 2**26].splitlines() if not line.isascii()), 2000)
    text = b" ".join(line[:5000] for line in lines)
    words = list(dict.fromkeys(word for word in _WORD.findall(text) if not word.isascii()))[:500]
    misfits = _latin_misfits(b" ".join(words))
    page = min(misfits, key=misfits.__getitem__)
    if misfits[page] >= 0.5:
        from charset_normalizer import from_bytes

        runs = b" ".join(list(dict.fromkeys(_WIDE_RUN.findall(text)))[:500] * 4)
        pages = _OTHERS if _looks_greek(runs) else [other for other in _OTHERS if other != "cp1253"]
        match = from_bytes(runs, cp_isolation=pages, enable_fallback=False).best()
        if match and misfits.get("cp1252", 1) > 0.5:
            return match.encoding, max(str(match).split()[:20], key=len)
        if "cp1252" in misfits:
            page = "cp1252"
    # Names from several languages fit no one alphabet.
    elif misfits[page] > 0.1 and "cp1252" in misfits and misfits["cp1252"] < 2 * misfits[page]:
        page = "cp1252"
    return page, max(words[:20], key=len, default=b"").decode(page, errors="replace")


def _latin_misfits(sample: bytes) -> dict[str, float]:
    """For each Latin page that can decode the words, the share that are foreign to its best language."""
    misfits = {}
    for page, alphabets in _LATIN.items():
        with suppress(UnicodeDecodeError):
            words = sample.decode(page).split(" ")
            counts = [sum(not _fits(word, alphabet) for word in words) for alphabet in alphabets]
            misfits[page] = min(counts) / len(words)
    return misfits


def _looks_greek(sample: bytes) -> bool:
    """Greek shares its bytes with Cyrillic, but has one accent in each longer word."""
    words = [word for word in sample.decode("cp1253", "replace").split() if len(word) > 3]
    greek = sum(len(re.findall("[άέήίόύώ]", word.lower())) == 1 or word.isupper() for word in words)
    return greek > 0.7 * len(words)


def _fits(word: str, alphabet: str) -> bool:
    letters = "".join(letter for letter in word if letter not in _SIGNS)
    accented = [letter for letter in letters.lower() if not letter.isascii()]
    return (
        set(accented) <= set(alphabet)
        and (len(accented) <= 0.75 * len(letters) or len(letters) < 2)
        and not any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(word))
        and not re.search(r"[a-z][^\w’´\xa0–—°][a-z]", word)  # noqa: RUF001
    )
