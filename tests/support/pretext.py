"""A reader of .pretext that shares no code with the writer. Pillow decodes the textures."""

import io
import struct
import zlib
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from PIL import Image


class Pretext(NamedTuple):
    """`ends` are the sequences' last texels as PretextView sums them. `textures` are packed, by (row, column)."""

    length: int
    names: list
    ends: list
    side: int
    across: int
    levels: int
    textures: dict
    graphs: dict

    def picture(self, level):
        side, skip = self.side >> level, sum((self.side >> finer) ** 2 // 2 for finer in range(level))
        picture = np.zeros((self.across, side, self.across, side), np.uint8)
        for (row, column), packed in self.textures.items():
            data = zlib.decompress(packed, -15)
            assert len(data) == sum((self.side >> n) ** 2 // 2 for n in range(self.levels))
            texture = np.asarray(Image.frombytes("L", (side, side), data[skip : skip + side**2 // 2], "bcn", 4))
            picture[column, :, row], picture[row, :, column] = texture.T, texture
        return picture.reshape(self.across * side, -1)


def read_pretext(path):
    file = io.BytesIO(path.read_bytes())

    def sized():
        return file.read(int.from_bytes(file.read(4), "little"))

    magic, packed, size = struct.unpack("<4sII", file.read(12))
    header = zlib.decompress(file.read(packed), -15)
    length, count = struct.unpack_from("<QI", header)
    assert (magic, size, len(header)) == (b"pstm", 15 + 68 * count, size)
    shares, names = zip(*struct.iter_unpack("<f64s", header[12:-3]), strict=True)
    side, across = 2 ** header[-3], 2 ** header[-2]
    textures, graphs = {place: sized() for place in combinations_with_replacement(range(across), 2)}, {}
    while magic := file.read(4):
        data = zlib.decompress(sized(), -15)
        assert (magic, len(data)) == (b"psgh", 64 + 4 * side * across)
        graphs[data[: data.index(0)].decode()] = np.frombuffer(data[64:], "<u4")
    ends = (np.cumsum(shares, dtype=np.float32).astype(float) * side * across).astype(int).tolist()
    return Pretext(length, [n[: n.index(0)].decode() for n in names], ends, side, across, header[-1], textures, graphs)
