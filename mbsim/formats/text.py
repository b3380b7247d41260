"""The one place where input files are read and decoded."""

import codecs
import os
import re
import stat
from itertools import chain

from mbsim.errors import InputError, suggest, warn
from mbsim.formats.documents import at_line, error_at

MAX_FILE_BYTES = 32_000_000

# Mechanisms, and tables: only a file of the same kind can be the one that was meant.
_KINDS = ((".yaml", ".yml", ".json", ".urdf", ".xml", ".npz"), (".csv", ".tsv", ".txt", ".dat"))

# UTF-32 comes before UTF-16, since its mark begins in the same way.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARATION = re.compile(rb"""(?:\s*<\?xml[^>]*?encoding\s*=\s*["']|(?:#.*\n)?#.*?\b(?:en)?coding[:=] *)([-\w.]+)""")
_NOT_CHARACTER_SETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
# The five bytes that Windows-1252 lacks become distinct letters, so that names in any other code page stay distinct.
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(0x100 + byte) for byte in range(0x80, 0xA0)}


def read_bytes(path: str) -> bytes:
    """Return the content of an ordinary file of no more than MAX_FILE_BYTES."""
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path!r} is a folder, a pipe or a device; give the name of a file")
        if status.st_size > MAX_FILE_BYTES:
            raise InputError(f"{path!r} has {status.st_size} bytes, and the limit is {MAX_FILE_BYTES}; shorten it")
        with open(path, "rb") as file:
            return file.read()
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"there is no file {path!r}; {_similar_file(path)}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path[:200]!r} cannot be read ({reason}); check its name and permissions") from None


def _similar_file(path: str) -> str:
    folder, name = os.path.split(path)
    try:
        others = os.listdir(folder or ".")
    except OSError:
        return "its folder does not exist either, so check the path"
    if name in others:
        return "it is a link that leads nowhere, so mend the link"
    suffix = _suffix(name)
    kind = next((kind for kind in _KINDS if suffix in kind), (suffix, *chain(*_KINDS)))
    remedy = suggest(name, [other for other in others if _suffix(other) in kind])
    return remedy if remedy.startswith("did you mean") else "check its name"


def _suffix(name: str) -> str:
    return os.path.splitext(name)[1].lower()


def decode(content: bytes, file: str, encoding: str | None = None, comments: str = "#.*") -> str:
    """Return a file's text, with each line ending in a line feed alone.

    The encoding is that of a byte order mark, else `encoding`, else the one that the file declares, else UTF-8.
    Failing that it is Windows-1252, with a warning if the guess matters outside the pattern `comments`.
    """
    encoding = _unicode_form(content) or encoding or _declared(content)
    try:
        text = content.decode(_checked(encoding or "utf-8", file))
    except UnicodeError as error:
        if encoding:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise error_at(file, line, f"this is not valid {encoding}; save the file again as UTF-8") from None
        text = content.decode("latin-1").translate(_WINDOWS_1252)
        guessed = True
    else:
        guessed = False
    # Old Windows programs end a file with Ctrl-Z, and a mark can be doubled by a second save.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise error_at(file, None, "this is not a text file; save it as plain text in UTF-8")
    if guessed:
        _warn_of_guess(re.sub(comments, lambda comment: "\n" * comment[0].count("\n"), text), file)
    return text


def _unicode_form(content: bytes) -> str | None:
    """Recognise Unicode by a mark, or else UTF-16 and UTF-32 by where the zero bytes of ASCII letters fall."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4000]
    if b"\0" not in head.rstrip(b"\0"):
        return None
    if not any(head[3::4]) and not any(head[2::4]):
        return "utf-32-le"
    if not any(head[0::4]) and not any(head[1::4]):
        return "utf-32-be"
    even, odd = head[0::2].count(0), head[1::2].count(0)
    return None if max(even, odd) < len(head) / 8 else "utf-16-le" if odd > even else "utf-16-be"


def _declared(content: bytes) -> str | None:
    # A declaration of Unicode says nothing: editors leave it as it is when they save in another encoding.
    match = _DECLARATION.match(content[:1000])
    return match[1].decode() if match and not match[1].lower().startswith((b"utf", b"ucs", b"unicode")) else None


def _checked(encoding: str, file: str) -> str:
    try:
        if codecs.lookup(encoding).name not in _NOT_CHARACTER_SETS:
            "a".encode(encoding)
            return encoding
    except (LookupError, ValueError):
        pass
    raise error_at(file, None, f"the encoding {encoding!r} is not known; name one such as utf-8, cp1251 or shift_jis")


def _warn_of_guess(text: str, file: str) -> None:
    if letter := re.search(r"[^\0-\x7f°]", text):
        around = text[max(letter.start() - 15, 0) : letter.end() + 15]
        message = (
            f"the file is not UTF-8, so it was read as Windows-1252, which gives {around!r}; "
            "if that is wrong, save it as UTF-8 or state its encoding"
        )
        warn(at_line(file, text.count("\n", 0, letter.start()) + 1, message))
