"""Bytes to text, however an editor or a spreadsheet saved them."""

ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def as_text(data: bytes) -> str:
    """Raises UnicodeError if it is not text, or is cut short."""
    import chardet

    encoding = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=ENCODINGS)["encoding"]
    if encoding is None:
        raise UnicodeError("binary data")
    return data.decode(encoding, errors="strict" if encoding.lower().startswith("utf") else "replace")
