"""Reads back what a report's SVG shows, as a reader would: by its labels."""
import base64
import re
import struct
import xml.etree.ElementTree as tree
import zlib
from typing import NamedTuple

import numpy as np

SVG = "{http://www.w3.org/2000/svg}"
SENSOR = (228, 0, 43)


class Label(NamedTuple):
    text: str
    x: float
    y: float
    anchor: str
    turned: bool
    is_tick: bool

    def box(self):
        """Left, top, right and bottom, with the mean width of a letter."""
        length = 7.2 * len(self.text)
        start = -length * {"start": 0, "middle": 0.5, "end": 1}[self.anchor]
        if self.turned:
            return self.x - 10, self.y - start - length, self.x + 2, self.y - start
        return self.x + start, self.y - 10, self.x + start + length, self.y + 2


def numbers_in(text):
    return [float(each) for each in re.findall(r"-?\d+\.?\d*", text)]


class Drawing:
    def __init__(self, name, folder="out/figures"):
        self.root = tree.parse(f"{folder}/{name}.svg").getroot()
        self.width, self.height = numbers_in(self.root.get("viewBox"))[2:]
        self.labels = [
            Label("".join(text.itertext()), *numbers_in(group.get("transform"))[:2],
                  group.get("text-anchor"), "rotate" in group.get("transform"),
                  group.get("fill") == "rgb(51,51,51)")
            for group in self.root.iter(SVG + "g") for text in group.findall(SVG + "text")
            if "".join(text.itertext())]
        self.texts = [label.text for label in self.labels]

    def ticks(self, anchor):
        """Those of x are centred, those of y end at it, and those of a colour bar start at it."""
        return [(float(each.text), each.x if anchor == "middle" else each.y - 4.2)
                for each in self.labels if each.is_tick and each.anchor == anchor]

    def values_at(self, x, y, log=False):
        """For a drawing with one panel."""
        scale = np.log if log else np.asarray
        across, up = np.array(self.ticks("middle")).T, np.array(self.ticks("end")).T
        height = np.polyval(np.polyfit(up[1], scale(up[0]), 1), y)
        return np.polyval(np.polyfit(across[1], across[0], 1), x), np.exp(height) if log else height

    def marks(self, colour):
        """The x and the y of the points of one colour."""
        return np.array([numbers_in(each.get("transform"))[:2]
                         for each in self.root.iter(SVG + "use")
                         if tuple(numbers_in(each.get("color", ""))) == colour]).reshape(-1, 2).T

    def is_painted(self, x, y):
        """Whether the first image has a value at these coordinates."""
        image = next(self.root.iter(SVG + "image"))
        left, top, width, height = (float(image.get(key)) for key in ("x", "y", "width", "height"))
        (x0, x1), (y0, y1) = self.values_at([left, left + width], [top, top + height])
        alpha = alpha_of(image.get("{http://www.w3.org/1999/xlink}href"))
        return alpha[int((y - y0) / (y1 - y0) * len(alpha)),
                     int((x - x0) / (x1 - x0) * alpha.shape[1])] > 0


def alpha_of(address):
    """Of a PNG in a data address."""
    png = base64.b64decode(address.split(",")[1])
    width, height, _, kind = struct.unpack(">IIBB", png[16:26])
    if kind != 6:
        return np.ones((height, width))
    packed, at = b"", 8
    while at < len(png):
        size, name = struct.unpack(">I4s", png[at:at + 8])
        packed += png[at + 8:at + 8 + size] * (name == b"IDAT")
        at += size + 12
    lines = np.frombuffer(zlib.decompress(packed), "u1").reshape(height, -1).tolist()
    alpha = [[0] * (width + 1) for _ in range(height + 1)]
    for row, line in enumerate(lines):
        for column in range(width):
            a, b, c = alpha[row + 1][column], alpha[row][column + 1], alpha[row][column]
            paeth = min((a, b, c), key=lambda each: abs(a + b - c - each))
            guess = (0, a, b, (a + b) // 2, paeth)[line[0]]
            alpha[row + 1][column + 1] = (line[4 * column + 4] + guess) % 256
    return np.array(alpha)[1:, 1:]
