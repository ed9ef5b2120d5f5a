"""Puts a VTU file's appended arrays inline.

meshio finds a raw array's tag by its offset while it renumbers the offsets, so it can swap two fields.
"""

import re
from base64 import b64encode
from xml.etree import ElementTree

import numpy as np

from meshes.errors import MeshError

_APPENDED = re.compile(rb"<AppendedData([^>]*)>\s*_")
_COMPRESSORS = (None, "vtkZLibDataCompressor", "vtkLZMADataCompressor")


def with_inline_arrays(content: bytes) -> bytes:
    """The same grid, without its field data, which may hold text that meshio cannot read."""
    start = _APPENDED.search(content)
    root = ElementTree.fromstring(content[: start.start()] + b"</VTKFile>" if start else content)
    if root.get("compressor") not in _COMPRESSORS:
        raise MeshError(f"its data are packed by {root.get('compressor')}; save it with ZLib, or unpacked")
    for parent in root.iter():
        parent[:] = [child for child in parent if child.tag not in ("FieldData", "Array", "InformationKey")]
    if start:
        data = content[start.end() : content.rindex(b"</AppendedData>")]
        arrays = [array for array in root.iter("DataArray") if array.get("format") == "appended"]
        offsets = sorted({int(array.attrib["offset"]) for array in arrays})
        ends = dict(zip(offsets, [*offsets[1:], len(data)], strict=True))
        for array in arrays:
            offset = int(array.attrib.pop("offset"))
            encoded = data[offset : ends[offset]]
            array.text = (_encoded(encoded, root) if b"raw" in start[1] else encoded).decode()
            array.set("format", "binary")
    return ElementTree.tostring(root)


def _encoded(raw: bytes, root: ElementTree.Element) -> bytes:
    """One array. Its header is its size; or, if it is packed, a count of blocks, two sizes, and theirs."""
    order = ">" if root.get("byte_order") == "BigEndian" else "<"
    word = np.dtype(order + ("u8" if root.get("header_type") == "UInt64" else "u4"))
    first, is_packed = int(np.frombuffer(raw, word, 1)[0]), "compressor" in root.attrib
    header = np.frombuffer(raw, word, 3 + first if is_packed else 1)
    end = header.nbytes + (int(header[3:].sum()) if is_packed else first)
    if end > len(raw):
        raise MeshError("an array is cut short; the file is damaged, or was copied as text, so save it again")
    return (
        b64encode(header.tobytes()) + b64encode(raw[header.nbytes : end])
        if is_packed
        else b64encode(raw[:end])
    )
