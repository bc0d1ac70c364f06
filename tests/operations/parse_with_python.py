"""Reads [lists, forms] as JSON, and prints the keys that expat finds in each list and the actions in each form."""

import json
import sys
from urllib.parse import parse_qsl
from xml.etree import ElementTree


def keys(xml):
    try:
        return [text for key in ElementTree.fromstring(xml.encode()).iter("Key") if (text := "".join(key.itertext()))]
    except (ElementTree.ParseError, LookupError):
        return None


def actions(form):
    pairs = parse_qsl(form) + parse_qsl(form.replace(";", "&"))
    return [value for name, value in pairs if name.lower() == "action"]


lists, forms = json.load(sys.stdin)
print(json.dumps([[keys(xml) for xml in lists], [actions(form) for form in forms]]))
