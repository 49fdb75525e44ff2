"""Parses the XML inside a picture file, with limits that keep time and memory proportional to its size."""

from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from demosaic.core.errors import InputError

MAX_BYTES = 2**22
MAX_DEPTH = 64
MAX_ELEMENTS = 2**18
# Every name is expanded with its namespace, so a long one would multiply the size of a document.
_MAX_NAMESPACE_LENGTH = 256


class XmlDocument(NamedTuple):
    """A parsed document. Names have ElementTree's form `{namespace}name`.

    `prefixes` maps each namespace to the first prefix that was declared for it.
    """

    root: Element
    prefixes: dict[str, str]


def _expanded(name: str) -> str:
    return "{" + name if "}" in name else name


def parse_xml(data: bytes, what: str = "XML", max_bytes: int = MAX_BYTES) -> XmlDocument:
    """Parses a document. One that is damaged, too large or too deep raises an `InputError` that calls it `what`."""
    if len(data) > max_bytes:
        raise InputError(f"its {what} has {len(data):,} bytes, more than the limit of {max_bytes:,}")
    builder, parser = TreeBuilder(), expat.ParserCreate(namespace_separator="}")
    prefixes: dict[str, str] = {}
    depth = count = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        if (count := count + 1) > MAX_ELEMENTS:
            raise InputError(f"its {what} has more than {MAX_ELEMENTS:,} elements")
        if (depth := depth + 1) > MAX_DEPTH:
            raise InputError(f"its {what} is nested more than {MAX_DEPTH} deep")
        builder.start(_expanded(name), {_expanded(key): value for key, value in attributes.items()})

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(_expanded(name))

    def declare(prefix: str | None, namespace: str | None) -> None:
        if len(namespace or "") > _MAX_NAMESPACE_LENGTH:
            raise InputError(f"its {what} has a namespace of more than {_MAX_NAMESPACE_LENGTH} characters")
        if prefix and namespace:
            prefixes.setdefault(namespace, prefix)

    def refuse_document_type(*_: object) -> None:
        raise InputError(f"its {what} has a document type, whose entities could expand without bound")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    parser.StartNamespaceDeclHandler, parser.StartDoctypeDeclHandler = declare, refuse_document_type
    try:
        parser.Parse(data, True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        # An unknown or unsupported declared encoding raises LookupError or ValueError.
        raise InputError(f"damaged: its {what} is not well formed ({error})") from None
    return XmlDocument(builder.close(), prefixes)
