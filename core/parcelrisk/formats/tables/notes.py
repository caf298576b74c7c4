"""Columns of notes, of which a table may have any number."""

import re
from itertools import count

from parcelrisk.wording import header_key, name_key

NOTES = "notes comment comments remark remarks"
_NOTE = re.compile(r"(note|comment|remark)s?\d*")
_NOTE_WORD = re.compile(
    r"(note|comment|remark|source|reference|description|explanation|rationale|nota|comentario|commentaire"
    r"|remarque)s?|(be|an)merkung(en)?|kommentare?|observaciones"
)


def is_note(header: str) -> bool:
    """Whether a header is one such as "note", "Remarks" or "Comment 2"."""
    return bool(_NOTE.fullmatch(header_key(header)))


def mentions_notes(header: str) -> bool:
    """Whether a header begins or ends with a word for notes, as "Engineer's remarks" and "Source 2" do."""
    words = re.findall(r"[^\W\d_]+", name_key(header))
    return any(map(_NOTE_WORD.fullmatch, words[:1] + words[-1:]))


def numbered_notes(headers: list[str]) -> list[str]:
    """The headers, with a second "note" as "note 2", since it does not matter which is which."""
    taken = set(map(name_key, headers))
    seen: set[str] = set()
    names = []
    for header in headers:
        name = header
        if is_note(header) and name_key(header) in seen:
            name = next(new for n in count(2) if name_key(new := f"{header} {n}") not in taken)
            taken.add(name_key(name))
        seen.add(name_key(header))
        names.append(name)
    return names
