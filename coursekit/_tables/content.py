"""From a path to a file's bytes, and from those to UTF-8 text.

A file that cannot hold a table is named for what it is, before any encoding is tried.
"""

from __future__ import annotations

import codecs
import gzip
import io
import re
import zlib
from itertools import islice
from pathlib import Path
from typing import Any

from coursekit._core.messages import suggestion
from coursekit._tables.options import MOST_BYTES

_EXPORT = "Export the table as CSV or xlsx."
_UNPACK = "Unpack it, and read the table that it holds."
# How each kind of file begins, what it is, and the way out.
_OTHER_FORMATS = [
    (rb"\s*%PDF-", "a PDF document", _EXPORT),
    (rb"\x89PNG", "a PNG picture", _EXPORT),
    (rb"\xff\xd8\xff", "a JPEG picture", _EXPORT),
    (rb"GIF8[79]a", "a GIF picture", _EXPORT),
    (rb"II\*\0|MM\0\*", "a TIFF picture", _EXPORT),
    (rb"BM....\0\0\0\0", "a BMP picture", _EXPORT),
    (rb"RIFF....WEBP|\0...ftyp(hei|mif|avif)", "a picture", _EXPORT),
    (rb"\{\\rtf", "an RTF document", _EXPORT),
    (rb"\xd0\xcf\x11\xe0", "an old .xls or .doc file, or a workbook with a password", _EXPORT),
    (rb"\$FL[23]", "an SPSS .sav file", "Read it with pd.read_spss, or export it as CSV."),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", "Read it with pd.read_sas."),
    (rb"RD[ABX][23]\n|[BX]\n\0\0\0[\2\3]", "an R data file", "In R, save it with write.csv."),
    (rb"PAR1[\0-\x08\x15]", "a Parquet file", "Read it with pd.read_parquet."),
    (rb"ARROW1\0", "a Feather file", "Read it with pd.read_feather."),
    (rb"\x89HDF", "an HDF5 file", "Read it with pd.read_hdf."),
    (rb"SQLite format 3\0", "an SQLite database", "Read it with pd.read_sql."),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "Read it with scipy.io.loadmat."),
    (rb"\x93NUMPY", "a NumPy file", "Read it with np.load."),
    (rb"\x80[\2-\5]", "a Python pickle", _EXPORT),
    (rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "a compressed archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (
        rb'\s*(\{\s*("[^"]*"\s*:|\}\s*\Z)|\[\s*(\{\s*"|\[\s*[-\d"]|[-\d"][^\]]*,[^\]]*\]\s*\Z|\]\s*\Z))',
        "JSON",
        "Read it with pd.read_json.",
    ),
    (
        rb"(?i)\s*(<[?!][^>]*>\s*)*<(!doctype html|(html|head|body|meta|table|div|style)[\s>])",
        "an HTML page",
        "If you meant to download a table, get the raw file. For a table in a page, use "
        "pd.read_html.",
    ),
    (rb"\s*<(\?xml|svg)\s", "XML", "Read it with pd.read_xml."),
]
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]
_TOO_LARGE = f"The file is over the limit of {MOST_BYTES:,} bytes. Save a sample of its rows."
_NOT_TEXT = f"This is not a text table: it holds binary data. {_EXPORT}"


def read_content(path: Any) -> tuple[bytes, str, Path | None]:
    """The bytes, unpacked if they are gzipped; their suffix; and a file that holds just them."""
    file = None
    if hasattr(path, "read"):
        content, name = path.read(MOST_BYTES + 1), str(getattr(path, "name", ""))
        content = content.encode() if isinstance(content, str) else content
    else:
        file = _existing_file(path)
        content, name = file.read_bytes(), file.name
    if content.startswith(b"\x1f\x8b"):
        content, name, file = _unpacked(content), name.removesuffix(".gz"), None
    if len(content) > MOST_BYTES:
        raise ValueError(_TOO_LARGE)
    refuse_other_formats(content)
    return content, Path(name).suffix.lower(), file


def _existing_file(path: Any) -> Path:
    if isinstance(path, str) and "\n" in path:
        raise ValueError("This looks like a file's text, not its path. Pass io.StringIO(text).")
    file = Path(path).expanduser()
    if not file.is_file():
        nearby = [other.name for other in file.parent.glob("*.*")] if file.parent.is_dir() else []
        hint = suggestion(file.name, nearby) if nearby else ""
        raise ValueError(f"There is no file {str(file)!r}. {hint}".strip())
    if file.stat().st_size > MOST_BYTES:
        raise ValueError(_TOO_LARGE)
    return file.absolute()


def _unpacked(content: bytes) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise ValueError("This gzip file is damaged or cut short. Get it again.") from None


def refuse_other_formats(content: bytes) -> None:
    for start, kind, way_out in _OTHER_FORMATS:
        if re.match(start, content[:100_000], re.DOTALL):
            raise ValueError(f"This is {kind}, not a text table or an xlsx workbook. {way_out}")


def as_utf8(content: bytes, encoding: str | None, guesses: list[str]) -> bytes:
    """Transcode, and drop the marks that Windows programs add at the start and at the end."""
    is_ascii = content.isascii()
    encoding = encoding or _find_encoding(content, is_ascii, guesses)
    if encoding != "utf-8" or not is_ascii:
        try:
            text = content.decode(encoding)
        except (UnicodeError, LookupError) as error:
            raise ValueError(f"The file is not in {encoding} ({error}). Pass encoding=.") from None
        content = (content if encoding == "utf-8" else text.encode()).removeprefix(codecs.BOM_UTF8)
        refuse_other_formats(content)
    if (position := content.find(b"\0")) >= 0:
        line = len(content[: position + 1].splitlines())
        raise ValueError(
            f"This is not a text table: line {line} holds a NUL character. Remove it, or save the "
            "file again as CSV or xlsx."
        )
    return content.rstrip(b"\x1a")


def _find_encoding(content: bytes, is_ascii: bool, guesses: list[str]) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    even_zeros, odd_zeros = start[::2].count(0), start[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(start) / 4:  # in UTF-16, every other byte of ASCII is 0
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", start)) > 0.02 * len(start):
        raise ValueError(_NOT_TEXT)
    try:
        if not is_ascii:
            content.decode()
    except UnicodeDecodeError:
        return _guess_code_page(content, guesses)
    return "utf-8"


def _guess_code_page(content: bytes, guesses: list[str]) -> str:
    from charset_normalizer import from_bytes

    lenient = content[:1_000_000].decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > 3 * lenient.count("\ufffd") > 0:
        line = lenient.partition("\ufffd")[0].count("\n") + 1
        raise ValueError(
            f"The file is UTF-8 but for a character in line {line}. Retype it, or pass encoding=."
        )
    foreign = list(islice((line for line in io.BytesIO(content) if not line.isascii()), 200))
    matches = list(from_bytes(b"".join(foreign), cp_isolation=CODE_PAGES))
    # A few accents tell the detector little, so it must do clearly better to overrule Western.
    is_western = any(
        "cp1252" in match.could_be_from_charset and match.chaos <= matches[0].chaos + 0.1
        for match in matches
    )
    is_dense = re.search(rb"[\x80-\xff]{4}", b"".join(foreign))  # no Western word is
    encoding = "cp1252" if (is_western and not is_dense) or not matches else matches[0].encoding
    word = re.search(r"\w*[^\x00-\x7f]\w*", foreign[0].decode(encoding, "replace"))
    guesses.append(
        f"The file is not UTF-8, and was read as {encoding}, giving {word and word[0]!r}. If "
        "that is garbled, pass encoding=."
    )
    return encoding
