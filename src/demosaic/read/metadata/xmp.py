"""The part of a photograph's XMP that describes it: rating, title, keywords, credit, place and lens.

An editor's settings are left out, since it would apply them again to the developed picture.
"""

import re
import struct
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from demosaic.core.tiff_tags import Field, Tag

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_DUBLIN_CORE, _BASIC = "http://purl.org/dc/elements/1.1/", "http://ns.adobe.com/xap/1.0/"
_AUXILIARY, _NEWER_EXIF = "http://ns.adobe.com/exif/1.0/aux/", "http://cipa.jp/exif/1.0/"
# For each namespace, a regular expression for the properties that are kept.
_KEPT = {
    _DUBLIN_CORE: "(?!format).*",
    _BASIC: "Rating|Label|CreateDate|Nickname",
    _AUXILIARY: "Lens|LensInfo|LensID|LensSerialNumber|SerialNumber|OwnerName",
    _NEWER_EXIF: "Lens.*",
    "http://ns.adobe.com/xap/1.0/rights/": ".*",
    "http://ns.adobe.com/photoshop/1.0/": (
        "AuthorsPosition|CaptionWriter|Category|City|Country|Credit|DateCreated|Headline|Instructions|Source|State|"
        "SupplementalCategories|TransmissionReference|Urgency"
    ),
    "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/": ".*",
    "http://iptc.org/std/Iptc4xmpExt/2008-02-29/": ".*",
    "http://ns.useplus.org/ldf/xmp/1.0/": ".*",
    "http://creativecommons.org/ns#": ".*",
    "http://ns.adobe.com/lightroom/1.0/": "hierarchicalSubject|weightedFlatSubject",
    "http://www.digikam.org/ns/1.0/": "TagsList|ColorLabel|PickLabel",
    "http://ns.microsoft.com/photo/1.0/": "Rating|LastKeywordXMP|Lens.*",
}
# IPTC's older records, by their numbers in record 2.
_IPTC = {5: "title", 25: "subject", 80: "creator", 116: "rights", 120: "description"}
_CONTAINERS = {"subject": "Bag", "creator": "Seq"}
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_LARGEST = 2**22
_START = (
    '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>\n'
    f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}">\n'
)
_END = '</rdf:RDF></x:xmpmeta>\n<?xpacket end="w"?>'


def _description(namespaces: Mapping[str, str], content: str) -> str:
    declared = "".join(f' xmlns{prefix and ":"}{prefix}="{escape(uri)}"' for prefix, uri in namespaces.items())
    return f'<rdf:Description rdf:about=""{declared}>{content}</rdf:Description>\n'


def _properties(packet: bytes) -> Iterator[Any]:
    """Each is an attribute or an element of a description."""
    packet = packet.strip(b"\0 \r\n\t")
    # XMP has no document type, whose entities could expand without bound, and is not UTF-16 inside a picture.
    if not packet or len(packet) > _LARGEST or b"<!DOCTYPE" in packet or b"\0" in packet:
        return
    for root in minidom.parseString(packet).getElementsByTagNameNS(_RDF, "RDF")[:1]:
        for description in root.childNodes:
            if description.namespaceURI == _RDF:
                yield from (*description.attributes.values(), *description.childNodes)


def _written(node: Any) -> str:
    if node.nodeType == node.ATTRIBUTE_NODE:
        return _description({node.prefix: node.namespaceURI}, f"<{node.name}>{escape(node.value)}</{node.name}>")
    elements = [node, *node.getElementsByTagName("*")]
    named = (each for element in elements for each in (element, *element.attributes.values()))
    used = {each.prefix or "": each.namespaceURI for each in named if each.namespaceURI}
    foreign = {prefix: uri for prefix, uri in used.items() if prefix != "rdf" and "w3.org/XML/" not in uri}
    return _description(
        {prefix: uri for prefix, uri in foreign.items() if "w3.org/2000/xmlns" not in uri}, node.toxml()
    )


def _iptc_texts(data: bytes) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    position = 0
    while data[position : position + 1] == b"\x1c" and position + 5 <= min(len(data), _LARGEST):
        record, number, length = struct.unpack_from(">xBBH", data, position)
        value, position = data[position + 5 : position + 5 + length], position + 5 + length
        if record == 2 and number in _IPTC:
            try:
                text = value.decode()
            except UnicodeDecodeError:
                text = value.decode("cp1252", "replace")
            found.setdefault(_IPTC[number], []).append(text)
    return found


def _older_forms(iptc: bytes, main: Mapping[int, Field]) -> dict[tuple[str, str], str]:
    """What IPTC records and Windows' tags say, as XMP."""
    windows = {"title": main.get(Tag.WINDOWS_TITLE), "subject": main.get(Tag.WINDOWS_KEYWORDS)}
    texts = {name: [field.data.decode("utf-16-le", "replace")] for name, field in windows.items() if field}
    if "subject" in texts:
        texts["subject"] = texts["subject"][0].split(";")
    found = {}
    for name, values in (texts | _iptc_texts(iptc)).items():
        container = _CONTAINERS.get(name, "Alt")
        values = [text for value in values if (text := escape(_NOT_IN_XML.sub("", value).strip()))]
        start, values = ('<rdf:li xml:lang="x-default">', values[:1]) if container == "Alt" else ("<rdf:li>", values)
        if items := "".join(f"{start}{value}</rdf:li>" for value in values):
            content = f"<dc:{name}><rdf:{container}>{items}</rdf:{container}></dc:{name}>"
            found[_DUBLIN_CORE, name] = _description({"dc": _DUBLIN_CORE}, content)
    if Tag.RATING in main and (stars := int(main[Tag.RATING].numbers[0])) <= 5:
        found[_BASIC, "Rating"] = _description({"xmp": _BASIC}, f"<xmp:Rating>{stars}</xmp:Rating>")
    return found


def descriptive_xmp(packet: bytes, iptc: bytes, main: Mapping[int, Field]) -> tuple[bytes, str]:
    """A whole packet, empty if there is nothing to keep, and the name of the lens if the XMP gives it."""
    kept, lens = _older_forms(iptc, main), ""
    try:
        for node in _properties(packet):
            key = node.namespaceURI, node.localName
            if key[0] in _KEPT and re.fullmatch(_KEPT[key[0]], key[1]):
                kept[key] = _written(node)
                if key in ((_AUXILIARY, "Lens"), (_NEWER_EXIF, "LensModel")):
                    lens = getattr(node.firstChild, "data", "").strip()[:128]
    except (ExpatError, RecursionError, LookupError, ValueError):  # the last two are for its declared encoding
        pass
    return (_START + "".join(kept.values()) + _END).encode() if kept else b"", lens
