"""XML and JSON, parsed within limits."""

import json
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from inflowd.formats import limits
from inflowd.formats.cells.numbers import Exact
from inflowd.formats.containers.document import Document
from inflowd.formats.faults import ContentError

_CUT_OFF = "Correct it or, if it was cut off, get it again."


def is_xml(document: Document) -> bool:
    return re.match(r"<[?!]|<[\w:]+(?:\s|>\s*<)", document.head) is not None


def is_json(document: Document) -> bool:
    return re.match(r'\{\s*["}]|\[\s*[\[{\]]|[\[{]\s*$', document.head) is not None


def parse_xml(document: Document) -> Element:
    """The root element, with every namespace dropped from the tags."""
    from defusedxml import DefusedXmlException, ElementTree

    text = document.text.lstrip()
    if text.count("<") - text.count("</") > limits.XML_ELEMENTS:
        raise ContentError(
            f"it has more than the limit of {limits.XML_ELEMENTS:,} XML elements. Split it by year."
        )
    try:
        root = ElementTree.fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise ContentError(
            "it declares a DOCTYPE or XML entities, which are not accepted. Export it without them."
        ) from None
    except ParseError as error:
        cause = str(error).partition(":")[0]
        raise ContentError(f"its XML is broken ({cause}). {_CUT_OFF}", error.position[0]) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def parse_json(document: Document) -> Any:
    """The value, with numbers as `Exact` text. One object on each line is read as a list."""
    decoder = json.JSONDecoder(parse_float=Exact, parse_int=Exact, parse_constant=str)
    space = re.compile(r"\s*")
    text, values, position = document.text.rstrip(), [], 0
    try:
        while position < len(text):
            gap = space.match(text, position)
            value, position = decoder.raw_decode(text, gap.end() if gap else position)
            values.append(value)
    except json.JSONDecodeError as error:
        raise ContentError(f"its JSON is broken ({error.msg}). {_CUT_OFF}", error.lineno) from None
    except RecursionError:
        raise ContentError("its JSON is nested too deeply. Export a flat list of rows.") from None
    return values[0] if len(values) == 1 else values


def cell_of(value: object) -> str:
    """A JSON value as the text of a cell."""
    if isinstance(value, Exact):
        return value
    if isinstance(value, dict | list):
        return "[…]"
    return "" if value is None else str(value).strip()
