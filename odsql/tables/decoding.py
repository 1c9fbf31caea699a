"""From the bytes of a user's file to text."""

import codecs
import re
from os import PathLike
from pathlib import Path

from odsql.errors import InputError, log

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A code page fits a file if its letters are then those of one language. Likelier ones come first.
_ALPHABETS = [
    ("cp1252", "àâæçèéêëîïôœùûüÿ"),  # French
    ("cp1252", "äöüßé"),  # German
    ("cp1252", "áéíñóúüçàèò"),  # Spanish, Catalan
    ("cp1252", "àáâãçéêíóôõú"),  # Portuguese
    ("cp1252", "åäæéöø"),  # Nordic
    ("cp1250", "ąćęłńóśźż"),  # Polish
    ("cp1250", "áäčďéěíĺľňóôřšťúůýž"),  # Czech, Slovak
    ("cp1250", "áéíóöőúüű"),  # Hungarian
    ("cp1250", "čćđšž"),  # Croatian, Slovene
    ("cp1250", "ăâîşţ"),  # Romanian
    ("cp1252", "àèéìòù"),  # Italian
    ("cp1252", "àáâãäåæçèéêëíîïñóôõöøœùúûüßšž"),  # names from several western countries
    ("cp1254", "âçğıi̇îöşûü"),  # Turkish  # noqa: RUF001
    ("cp1251", "абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїґ"),
]
_SIGNS = (
    "\xa0\u2013\u2014\u2018\u2019\u201a\u201c\u201d\u201e…•€°±\xb5·\xd7÷§©®™«»‰¼½¾²³¹ºª£¥¢¿¡ø\xb4"
)
_WORD = re.compile(rb"[A-Za-z]{0,20}+[\x80-\xff][A-Za-z\x80-\xff]*+")
# No word has these: a sign between letters, Cyrillic beside Latin, or a run of accented letters.
_IMPLAUSIBLE = re.compile(
    r"[a-zà-ÿ][¹³¼½¾£¥¿¡º][a-zà-öø-ÿ]|^[¹³£¥][a-zà-ÿ]{2}|[a-z]{4}[¹¿]"
    r"|[a-z][\u0430-\u0491]|[\u0430-\u0491][a-z]|[à-\u017f]{4}|^[à-\u017f]{3}$"
)


def read_bytes(path: Path) -> bytes:
    """Read a file, or raise an InputError that says why it cannot be read."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


def unreadable(path: Path, error: OSError) -> InputError:
    if path.is_dir():
        return InputError(f"{path} is a folder. Name a file in it.")
    if isinstance(error, FileNotFoundError):
        return InputError(f"There is no file {path}. Check its name and folder.")
    return InputError(f"{path} cannot be read: {error.strerror or error}.")


def read_text(path: str | PathLike[str]) -> str:
    """Read a text file in Unicode or a Windows code page. Each line end becomes '\\n'."""
    text = decode(read_bytes(Path(path)), str(path), advice="save the file as UTF-8")
    return unify_line_ends(text)


def unify_line_ends(text: str) -> str:
    if "\r" not in text:
        return text
    # '\r\r\n' is what a program on Windows gets for writing '\r\n' in text mode.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def decode(
    data: bytes,
    label: str,
    encoding: str | None = None,
    *,
    advice: str = "name its encoding with --encoding",
) -> str:
    """Decode `data` and drop its byte-order mark. Warn if its code page had to be guessed."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if known or _has_utf8_words(data):
            raise InputError(
                f"{label}, line {line}: this is not {known or 'utf-8'} text, or the file mixes "
                f"encodings. Mend the line, or {advice}."
            ) from None
        text = data.decode(_code_page(data, label, advice)) if b"\0" not in data else "\0."
    if "\0" in text:
        raise InputError(
            f"{label} has NUL characters, so it is damaged or is not text. "
            f"If it is text, remove them, or {advice}."
        )
    # Ctrl-Z ends the files of some old programs.
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) <= len(data[:2000]) // 8 or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _has_utf8_words(data: bytes) -> bool:
    """Return whether some line is UTF-8 beyond ASCII, which text in a code page hardly ever is."""
    lines = (line for line in data.splitlines() if not line.isascii())
    return any("\ufffd" not in line.decode("utf-8", "replace") for line in lines)


def _code_page(data: bytes, label: str, advice: str) -> str:
    lines = [line for line in data.splitlines() if not line.isascii()]
    words = list(dict.fromkeys(_WORD.findall(b"\n".join(lines[:20_000]))))
    pages = [page for page, letters in _ALPHABETS if _fits(words, page, letters)]
    pages = [page for page in dict.fromkeys(pages) if "\ufffd" not in data.decode(page, "replace")]
    if not pages:
        raise InputError(
            f"{label} is not UTF-8, and its code page is not clear: "
            f"{words[0].decode('cp1252', 'replace')!r} is one word of it in cp1252. "
            f"Please {advice}."
        )
    for word in words:
        readings = {word.decode(page): page for page in reversed(pages)}
        if len(readings) > 1:
            ours = word.decode(pages[0])
            other = next(reading for reading in readings if reading != ours)
            log.warning(
                "%s is not UTF-8, and was read as %s. If %r should be %r (%s), %s.",
                *(label, pages[0], ours, other, readings[other], advice),
            )
            return pages[0]
    if pages[0] != "cp1252":
        example = max(words, key=len).decode(pages[0])
        log.warning("%s was read as %s. If %r looks wrong, %s.", label, pages[0], example, advice)
    return pages[0]


def _is_jumbled(word: str) -> bool:
    """Return whether capitals come at random, as when Chinese is read as Cyrillic."""
    is_cased = word.islower() or word.isupper() or word.istitle()
    return word.isalpha() and not is_cased and not any(map(str.isascii, word))


def _fits(words: list[bytes], page: str, letters: str) -> bool:
    spelled = [word.decode(page, "replace") for word in words]
    if sum(map(_is_jumbled, spelled)) > len(spelled) / 3:
        return False
    spelled = [word.lower() for word in spelled]
    used = {char for word in spelled for char in word if not char.isascii()}
    return used <= set(letters + _SIGNS) and not any(map(_IMPLAUSIBLE.search, spelled))
