"""This module sets texts in a PDF so that they can be searched and copied, whatever their script.

matplotlib draws each letter beyond Latin-1 as a picture. Its other way is a setting of the whole process, which takes
fontTools seconds for a Chinese font and cannot embed one with CFF outlines. So the outlines of the letters that are
used are taken from FreeType, which reads any font, and put into a small TrueType font of their own. It is embedded as
a CID font with a map back to Unicode (ISO 32000-1, 9.7 and 9.10.3).
"""

from __future__ import annotations

import hashlib
import io
import math
import re
from dataclasses import dataclass
from itertools import groupby
from types import ModuleType
from typing import Any

import numpy as np

from .. import dependencies
from .typeface import file_with

_EM = 2048
"""An embedded font has so many units to the em, as most TrueType fonts have."""
_PIXELS = 256
"""Outlines are read at so many pixels to the em. FreeType gives 64ths of a pixel, which is finer than a unit."""
_CURVE_ERROR = 1.0
"""A cubic curve is replaced by quadratic ones to within so many units, or 1.5 µm in the body's type."""
_PDF_EM = 1000
"""PDF gives widths in so many parts of an em."""
_MOST_PAIRS = 100
"""A block of a map to Unicode may have so many entries."""
_SYMBOLIC = 4
"""This flag says that a font has letters outside the standard Latin set."""
_MOVE, _LINE, _QUADRATIC, _CUBIC, _CLOSE = 1, 2, 3, 4, 79
_SEGMENTS = {_MOVE: ("moveTo", 1), _LINE: ("lineTo", 1), _QUADRATIC: ("qCurveTo", 2), _CUBIC: ("curveTo", 3)}
"""Each code of a matplotlib path has a pen's method, and a number of points."""


@dataclass(frozen=True)
class Line:
    """A line of text. Lengths are points from the bottom left corner."""

    text: str
    x: float
    y: float
    file: str
    """This is the font's file."""
    size: float
    angle: float = 0.0
    """The line is turned anticlockwise by so many degrees, about the start of its baseline."""
    visible: bool = True


class Fonts:
    """The fonts of one PDF, which gain letters as its texts are set."""

    def __init__(self) -> None:
        self._subsets: dict[str, _Subset] = {}

    def operators(self, line: Line) -> bytes:
        """Returns what sets the line in a page's content."""
        cos, sin = math.cos(math.radians(line.angle)), math.sin(math.radians(line.angle))
        shown = ""
        for file, letters in groupby(line.text, lambda letter: file_with(letter, line.file)):
            if file not in self._subsets:
                self._subsets[file] = _Subset(file, f"U{len(self._subsets)}")
            subset = self._subsets[file]
            shown += f"/{subset.key} {line.size:.3f} Tf [{subset.encoded(''.join(letters))}] TJ "
        if not line.visible:
            shown = f"3 Tr {shown}0 Tr "
        return f"BT {cos:.4f} {sin:.4f} {-sin:.4f} {cos:.4f} {line.x:.2f} {line.y:.2f} Tm {shown}ET\n".encode()

    def embed(self, pdf: Any) -> None:
        """Writes the fonts into matplotlib's `PdfFile` after its last page, and has it list them beside its own."""
        fonts = {subset.key: subset.embed(pdf) for subset in self._subsets.values()}
        write, listing = pdf.writeObject, pdf.fontObject
        pdf.writeObject = lambda place, value: write(place, {**value, **fonts} if place is listing else value)


@dataclass(frozen=True)
class _Glyph:
    """The shape of a letter, in units of `_EM`."""

    code: int
    """This is its number in the subset."""
    index: int
    """This is its number in the whole font."""
    advance: int
    points: np.ndarray
    path_codes: np.ndarray


class _Subset:
    """The letters that are used of one font."""

    def __init__(self, file: str, key: str) -> None:
        self.key, self._file = key, file
        self._glyphs: dict[str, _Glyph] = {}
        self._kerning: dict[str, int] = {}
        # pypdf tells a gap between words from kerning by the width of the font's space.
        self._glyph(" ")

    def encoded(self, text: str) -> str:
        """Returns the codes of the letters, with the kerning between them, as the array of a TJ operator has them."""
        parts = []
        for index, letter in enumerate(text):
            if index and (closer := self._closer(text[index - 1 : index + 1])):
                parts.append(f">{closer}<")
            parts.append(f"{self._glyph(letter).code:04X}")
        return f"<{''.join(parts)}>"

    def embed(self, pdf: Any) -> Any:
        """Writes the font, and returns the reference to it."""
        name = _module("matplotlib.backends.backend_pdf").Name

        def written(kind: str, **entries: Any) -> Any:
            reference = pdf.reserveObject(kind)
            pdf.writeObject(reference, {"Type": name(kind), **entries})
            return reference

        def stream(data: bytes, **entries: Any) -> Any:
            reference = pdf.reserveObject("font data")
            pdf.outputStream(reference, data, extra=entries)
            return reference

        face, title = self._face(), self._title()
        scale = _PDF_EM / face.units_per_EM
        ascent, descent = round(face.ascender * scale), round(face.descender * scale)
        program = _true_type(title, self._glyphs, ascent * _EM // _PDF_EM, descent * _EM // _PDF_EM)
        descriptor = written(
            "FontDescriptor",
            FontName=name(title),
            Flags=_SYMBOLIC,
            FontBBox=[round(edge * scale) for edge in face.bbox],
            ItalicAngle=0,
            Ascent=ascent,
            Descent=descent,
            CapHeight=ascent,
            StemV=0,
            FontFile2=stream(program, Length1=len(program)),
        )
        glyphs = written(
            "Font",
            Subtype=name("CIDFontType2"),
            BaseFont=name(title),
            CIDSystemInfo={"Registry": "Adobe", "Ordering": "Identity", "Supplement": 0},
            FontDescriptor=descriptor,
            W=[1, [round(glyph.advance * _PDF_EM / _EM) for glyph in self._glyphs.values()]],
            CIDToGIDMap=name("Identity"),
        )
        return written(
            "Font",
            Subtype=name("Type0"),
            BaseFont=name(title),
            Encoding=name("Identity-H"),
            DescendantFonts=[glyphs],
            ToUnicode=stream(_to_unicode(self._glyphs)),
        )

    def _title(self) -> str:
        """Returns the font's name after six capitals that tell this subset from others, as in merged files."""
        digest = hashlib.sha256(ascii(list(self._glyphs)).encode()).digest()
        tag = "".join(chr(ord("A") + byte % 26) for byte in digest[:6])
        return f"{tag}+{re.sub('[^A-Za-z0-9-]', '', self._face().postscript_name)}"

    def _face(self) -> Any:
        """Returns FreeType's font. matplotlib keeps one for each thread, and changes its size as it measures."""
        face = _module("matplotlib.font_manager").get_font(self._file)
        face.clear()
        face.set_size(_PIXELS, 72)
        return face

    def _glyph(self, letter: str) -> _Glyph:
        if letter not in self._glyphs:
            face = self._face()
            index = face.get_char_index(ord(letter))
            loaded = face.load_glyph(index, flags=_constant("LoadFlags", "LOAD", "NO_HINTING"))
            points, path_codes = face.get_path()
            advance = round(loaded.linearHoriAdvance / 65536 * _EM / _PIXELS)
            self._glyphs[letter] = _Glyph(len(self._glyphs) + 1, index, advance, points * _EM / _PIXELS, path_codes)
        return self._glyphs[letter]

    def _closer(self, pair: str) -> int:
        """Returns how far kerning draws two letters together, in parts of `_PDF_EM`."""
        if pair not in self._kerning:
            left, right = (self._glyph(letter).index for letter in pair)
            pixels = self._face().get_kerning(left, right, _constant("Kerning", "KERNING", "UNFITTED")) / 64
            self._kerning[pair] = round(-pixels * _PDF_EM / _PIXELS)
        return self._kerning[pair]


def _module(name: str) -> ModuleType:
    return dependencies.require(name, "Printing a report")


def _constant(enum: str, prefix: str, name: str) -> Any:
    """Returns one of FreeType's constants, which matplotlib has in enums from 3.10 on."""
    freetype = _module("matplotlib.ft2font")
    return getattr(getattr(freetype, enum), name) if hasattr(freetype, enum) else getattr(freetype, f"{prefix}_{name}")


def _true_type(title: str, glyphs: dict[str, _Glyph], ascent: int, descent: int) -> bytes:
    """Returns a font file in which each glyph stands at its code."""
    names = {f"g{glyph.code}": glyph for glyph in glyphs.values()}
    names = {".notdef": glyphs[" "], **names}
    outlines = {name: _outline(glyph) for name, glyph in names.items()}
    builder = _module("fontTools.fontBuilder").FontBuilder(_EM)
    builder.setupGlyphOrder(list(names))
    builder.setupCharacterMap({ord(letter): f"g{glyph.code}" for letter, glyph in glyphs.items()})
    builder.setupGlyf(outlines)
    builder.setupHorizontalMetrics({name: (glyph.advance, outlines[name].xMin) for name, glyph in names.items()})
    builder.setupHorizontalHeader(ascent=ascent, descent=descent)
    builder.setupNameTable({"familyName": title, "psName": title})
    builder.setupPost(keepGlyphNames=False)
    file = io.BytesIO()
    builder.save(file)
    return file.getvalue()


def _outline(glyph: _Glyph) -> Any:
    """Returns the glyph as fontTools holds one of TrueType."""
    quadratic = _module("fontTools.pens.ttGlyphPen").TTGlyphPen(None)
    pen = _module("fontTools.pens.cu2quPen").Cu2QuPen(quadratic, _CURVE_ERROR)
    points, done = list(map(tuple, glyph.points.tolist())), 0
    while done < len(points):
        if glyph.path_codes[done] == _CLOSE:
            pen.closePath()
            done += 1
        else:
            method, count = _SEGMENTS[glyph.path_codes[done]]
            getattr(pen, method)(*points[done : done + count])
            done += count
    return quadratic.glyph()


def _to_unicode(glyphs: dict[str, _Glyph]) -> bytes:
    """Returns the map from each code to its letter."""
    pairs = [
        b"<%04X> <%s>\n" % (glyph.code, letter.encode("utf-16-be", "replace").hex().encode())
        for letter, glyph in glyphs.items()
    ]
    blocks = (pairs[first : first + _MOST_PAIRS] for first in range(0, len(pairs), _MOST_PAIRS))
    return (
        b"/CIDInit /ProcSet findresource begin\n12 dict begin\nbegincmap\n"
        b"/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def\n"
        b"/CMapName /Adobe-Identity-UCS def\n/CMapType 2 def\n"
        b"1 begincodespacerange\n<0000> <FFFF>\nendcodespacerange\n"
        + b"".join(b"%d beginbfchar\n%sendbfchar\n" % (len(block), b"".join(block)) for block in blocks)
        + b"endcmap\nCMapName currentdict /CMap defineresource pop\nend\nend\n"
    )
