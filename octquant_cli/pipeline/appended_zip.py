"""Keep a ZIP archive readable when the picture in front of it changes its length.

An archive's directory says where each member begins. If the two files were simply concatenated,
those offsets count from the archive's start and stay right. In a file that is a valid archive as a
whole, as after `zip -A`, they count from the picture's start, and unzip fails unless they move.
"""

import struct

_END = struct.Struct("<4s6xHII2x")  # Its signature, and the directory's entries, length and offset.
_ENTRY = struct.Struct("<4s24x3H8xI")  # Its signature, the lengths of what follows, and an offset.
_OFFSET = struct.Struct("<I")


def moved(data: bytes, old_start: int, new_start: int) -> bytes:
    """What followed `old_start` bytes of a file, fit to follow `new_start` bytes instead.

    Anything but such an archive is returned as it is. That includes ZIP64.
    """
    end = data.rfind(b"PK\5\6")
    if not 0 <= end <= len(data) - _END.size:
        return data
    _, count, length, offset = _END.unpack_from(data, end)
    if not 0 <= (position := end - length) == offset - old_start:
        return data
    result, shift = bytearray(data), new_start - old_start
    _OFFSET.pack_into(result, end + 16, offset + shift)
    for _ in range(count):
        if position + _ENTRY.size > end:
            return data
        signature, name, extra, comment, offset = _ENTRY.unpack_from(data, position)
        if signature != b"PK\1\2" or not 0 <= offset - old_start < end:
            return data
        position += _ENTRY.size
        _OFFSET.pack_into(result, position - _OFFSET.size, offset + shift)
        position += name + extra + comment
    return bytes(result)
