"""Reads the descriptive part of a photograph's XMP: rating, title, keywords, credit, place and lens.

An editor's settings are left out, since the editor would apply them again to the developed picture.
"""

import os
import re
import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from html import escape
from xml.etree.ElementTree import Element

from demosaic.core.errors import InputError, reason_of
from demosaic.core.frame import Metadata
from demosaic.core.text import printable
from demosaic.core.tiff_tags import Field, Tag
from demosaic.read.limited_xml import MAX_BYTES, parse_xml

# This maps a property's `{namespace}name` to a self-contained rdf:Description that can go into any packet.
Properties = dict[str, str]

_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_DUBLIN_CORE, _BASIC = "http://purl.org/dc/elements/1.1/", "http://ns.adobe.com/xap/1.0/"
_AUXILIARY, _NEWER_EXIF = "http://ns.adobe.com/exif/1.0/aux/", "http://cipa.jp/exif/1.0/"
_PHOTOSHOP, _XML = "http://ns.adobe.com/photoshop/1.0/", "http://www.w3.org/XML/1998/namespace"
_RIGHTS, _CREATIVE_COMMONS = "http://ns.adobe.com/xap/1.0/rights/", "http://creativecommons.org/ns#"
# For each namespace, a regular expression for the properties that are kept.
_KEPT = {
    _DUBLIN_CORE: "(?!format).*",
    _BASIC: "Rating|Label|CreateDate|Nickname",
    _AUXILIARY: "Lens|LensInfo|LensID|LensSerialNumber|SerialNumber|OwnerName",
    _NEWER_EXIF: "Lens.*",
    _RIGHTS: ".*",
    "http://ns.adobe.com/exif/1.0/": "GPS.*",
    _PHOTOSHOP: (
        "AuthorsPosition|CaptionWriter|Category|City|Country|Credit|DateCreated|Headline|Instructions|Source|State|"
        "SupplementalCategories|TransmissionReference|Urgency"
    ),
    "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/": ".*",
    "http://iptc.org/std/Iptc4xmpExt/2008-02-29/": ".*",
    "http://ns.useplus.org/ldf/xmp/1.0/": ".*",
    _CREATIVE_COMMONS: ".*",
    "http://ns.adobe.com/lightroom/1.0/": "hierarchicalSubject|weightedFlatSubject",
    "http://www.digikam.org/ns/1.0/": "TagsList|ColorLabel|PickLabel",
    "http://ns.microsoft.com/photo/1.0/": "Rating|LastKeywordXMP|Lens.*",
}
# For each namespace, the properties that may be made public: the lens, the date, the credit and the rating.
_PUBLIC = {
    _DUBLIN_CORE: "creator|rights|date",
    _BASIC: "Rating|CreateDate",
    _AUXILIARY: "Lens|LensInfo|LensID",
    _NEWER_EXIF: "LensMake|LensModel|LensSpecification",
    _RIGHTS: "Marked|UsageTerms|WebStatement",
    _PHOTOSHOP: "Credit|DateCreated",
    _CREATIVE_COMMONS: "license|attributionName|attributionURL",
}
# The Dublin Core property for each dataset number in record 2 of the older IPTC format.
_IPTC = {5: "title", 25: "subject", 80: "creator", 116: "rights", 120: "description"}
_CONTAINERS = {"subject": "Bag", "creator": "Seq"}
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# The EXIF tags that Windows writes, each with the equivalent XMP property.
_WINDOWS_TAGS = {
    Tag.RATING: f"{{{_BASIC}}}Rating",
    Tag.WINDOWS_TITLE: f"{{{_DUBLIN_CORE}}}title",
    Tag.WINDOWS_KEYWORDS: f"{{{_DUBLIN_CORE}}}subject",
}
_LENS_NAMES = f"{{{_AUXILIARY}}}Lens", f"{{{_NEWER_EXIF}}}LensModel"
# Sidecars may be large, because editors store their masks in them.
_MAX_SIDECAR_BYTES = 2**25
_START = (
    '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>\n'
    f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}">\n'
)
_END = '</rdf:RDF></x:xmpmeta>\n<?xpacket end="w"?>'


def _description(namespaces: Mapping[str, str], content: str) -> str:
    declared = "".join(f' xmlns:{prefix}="{escape(uri)}"' for prefix, uri in namespaces.items())
    return f'<rdf:Description rdf:about=""{declared}>{content}</rdf:Description>\n'


def _split(name: str) -> tuple[str, str]:
    namespace, _, local = name.removeprefix("{").rpartition("}")
    return namespace, local


def _elements(root: Element) -> Iterator[Element]:
    """Yields the properties of a packet as elements, including those that are written as attributes."""
    for description in next(root.iter(f"{{{_RDF}}}RDF"), ()):
        for name, value in description.items():
            element = Element(name)
            element.text = value
            yield element
        yield from description


def _serialized(element: Element, prefixes: Mapping[str, str]) -> str:
    """Returns a property as an rdf:Description of its own. Prefixes are kept, since some programs rely on them."""
    used = {_RDF: "rdf", _XML: "xml"}
    taken = set(used.values())

    def prefixed(name: str) -> str:
        namespace, local = _split(name)
        if namespace and namespace not in used:
            prefix = prefixes.get(namespace)
            while not prefix or prefix in taken:
                prefix = f"{prefix or 'ns'}{len(used)}"
            used[namespace] = prefix
            taken.add(prefix)
        return f"{used[namespace]}:{local}" if namespace else local

    def pieces(element: Element) -> Iterator[str]:
        name = prefixed(element.tag)
        attributes = "".join(f' {prefixed(key)}="{escape(value)}"' for key, value in element.items())
        yield f"<{name}{attributes}>{'' if len(element) else escape(element.text or '', quote=False)}"
        for child in element:
            yield from pieces(child)
        yield f"</{name}>"

    content = "".join(pieces(element))
    return _description({prefix: uri for uri, prefix in used.items() if uri not in (_RDF, _XML)}, content)


def _is_among(patterns: Mapping[str, str], name: str) -> bool:
    namespace, local = _split(name)
    return namespace in patterns and bool(re.fullmatch(patterns[namespace], local))


def _parse(packet: bytes, max_bytes: int = MAX_BYTES) -> tuple[Properties, dict[str, str]]:
    """Returns the properties of a packet that are kept, and the plain text of every property."""
    # Padding is stripped, except in UTF-16, where a zero byte is part of a character. Only a sidecar may be UTF-16.
    root, prefixes = parse_xml(packet if b"\0" in packet[:4] else packet.strip(b"\0 \r\n\t"), "XMP", max_bytes)
    elements = {element.tag: element for element in _elements(root)}
    kept = {name: _serialized(element, prefixes) for name, element in elements.items() if _is_among(_KEPT, name)}
    return kept, {name: (element.text or "").strip() for name, element in elements.items()}


def packet_of(properties: Properties) -> bytes:
    """Returns a complete XMP packet, or empty bytes if there are no properties."""
    return (_START + "".join(properties.values()) + _END).encode() if properties else b""


def _iptc_texts(data: bytes) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    position = 0
    while data[position : position + 1] == b"\x1c" and position + 5 <= min(len(data), MAX_BYTES):
        record, number, length = struct.unpack_from(">xBBH", data, position)
        value, position = data[position + 5 : position + 5 + length], position + 5 + length
        if record == 2 and number in _IPTC:
            try:
                text = value.decode()
            except UnicodeDecodeError:
                text = value.decode("cp1252", "replace")
            found.setdefault(_IPTC[number], []).append(text)
    return found


def _older_forms(iptc: bytes, main: Mapping[int, Field]) -> Properties:
    """Converts IPTC records and the EXIF tags that Windows writes to XMP properties."""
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
            found[f"{{{_DUBLIN_CORE}}}{name}"] = _description({"dc": _DUBLIN_CORE}, content)
    if Tag.RATING in main and (stars := int(main[Tag.RATING].numbers[0])) <= 5:
        found[_WINDOWS_TAGS[Tag.RATING]] = _description({"xmp": _BASIC}, f"<xmp:Rating>{stars}</xmp:Rating>")
    return found


def descriptive_xmp(packet: bytes, iptc: bytes, main: Mapping[int, Field]) -> tuple[bytes, str]:
    """Returns a packet of the descriptive properties, and the lens's name from the XMP. Either may be empty."""
    kept, lens = _older_forms(iptc, main), ""
    with suppress(InputError):
        properties, texts = _parse(packet)
        kept |= properties
        lens = next(filter(None, map(texts.get, _LENS_NAMES)), "")[:128]
    return packet_of(kept), lens


def read_sidecars(paths: list[str], suffix: str) -> tuple[Properties, list[str]]:
    """Returns the properties in the sidecars of a file with this suffix, and a message for each unreadable sidecar.

    A later sidecar overrides an earlier one.
    """
    found: Properties = {}
    problems = []
    for path in paths:
        try:
            with open(path, "rb") as file:
                if os.fstat(file.fileno()).st_size > _MAX_SIDECAR_BYTES:
                    raise InputError(f"it is larger than the limit of {_MAX_SIDECAR_BYTES >> 20} MiB")
                properties, texts = _parse(file.read(), _MAX_SIDECAR_BYTES)
        except (InputError, OSError) as error:
            cause = reason_of(error) if isinstance(error, OSError) else error.cause
            problems.append(f"the sidecar {printable(os.path.basename(path))} is left out: {cause}")
            continue
        # Adobe's `a.xmp` states whether it belongs to `a.cr2` or to `a.tif`.
        if texts.get(f"{{{_PHOTOSHOP}}}SidecarForExtension", "").lower() in ("", suffix[1:].lower()):
            found |= properties
    return found, problems


def _properties_of(packet: bytes) -> Properties:
    """Returns the properties of a packet that `packet_of` made. The packet may be empty."""
    with suppress(InputError):
        return _parse(packet, len(packet))[0]
    return {}


def public_xmp(packet: bytes) -> bytes:
    return packet_of({name: text for name, text in _properties_of(packet).items() if _is_among(_PUBLIC, name)})


def overridden(metadata: Metadata, properties: Properties) -> Metadata:
    """Returns the metadata with these XMP properties overriding its own, and without the EXIF tags they replace."""
    exif = dict(metadata.exif)
    if "main" in exif:
        exif["main"] = {tag: field for tag, field in exif["main"].items() if _WINDOWS_TAGS.get(tag) not in properties}
    return replace(metadata, exif=exif, xmp=packet_of(_properties_of(metadata.xmp) | properties))
