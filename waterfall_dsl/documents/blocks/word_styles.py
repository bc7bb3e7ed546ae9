"""The parts of a Word file, and the properties that a paragraph or a run takes from its styles."""

import zipfile

from lxml import etree

W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
Element = etree._Element
_STRICT = b"http://purl.oclc.org/ooxml/wordprocessingml/main"


def part(archive: zipfile.ZipFile, name: str) -> Element:
    """An empty element, if the file has no such part."""
    path = f"word/{name}.xml"
    if path not in archive.namelist():
        return etree.Element("none")
    # "Strict" files differ, for this purpose, only in their namespace.
    data = archive.read(path).replace(_STRICT, W.strip("{}").encode())
    return etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True))


def value(element: Element | None, tag: str, attribute: str = "val") -> str | None:
    found = None if element is None else element.find(f"{W}{tag}")
    return None if found is None else found.get(f"{W}{attribute}")


def whole_number(text: str | None, otherwise: int = 0) -> int:
    digits = (text or "").removeprefix("-")
    return int(text or "") if digits.isascii() and digits.isdigit() and len(digits) < 10 else otherwise


class Properties:
    """Several sets of properties, of which the first that has a property decides it."""

    def __init__(self, *holders: Element | None) -> None:
        self.holders = [holder for holder in holders if holder is not None]

    def find(self, path: str) -> Element | None:
        path = "/".join(f"{W}{tag}" for tag in path.split("/"))
        return next((found for holder in self.holders if (found := holder.find(path)) is not None), None)

    def value(self, path: str, attribute: str = "val") -> str | None:
        found = self.find(path)
        return None if found is None else found.get(f"{W}{attribute}")

    def is_on(self, tag: str) -> bool:
        found = self.find(tag)
        return found is not None and found.get(f"{W}val") not in ("0", "false", "off", "none")


class Styles:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        root = part(archive, "styles")
        self._by_id = {style.get(f"{W}styleId"): style for style in root.iter(f"{W}style")}
        self._usual_run = root.find(f"{W}docDefaults/{W}rPrDefault/{W}rPr")
        usual = [name for name, style in self._by_id.items() if style.get(f"{W}default") in ("1", "true")]
        self._usual = next((name for name in usual if self._by_id[name].get(f"{W}type") == "paragraph"), None)

    def lineage(self, name: str | None) -> list[Element]:
        """The style, and those that it is based on."""
        found: list[Element] = []
        while name in self._by_id and self._by_id[name] not in found:
            found.append(self._by_id[name])
            name = value(found[-1], "basedOn")
        return found

    def of_paragraph(self, paragraph: Element) -> list[Element]:
        return self.lineage(value(paragraph.find(f"{W}pPr"), "pStyle") or self._usual)

    def paragraph_properties(self, paragraph: Element) -> Properties:
        return Properties(paragraph.find(f"{W}pPr"), *(style.find(f"{W}pPr") for style in self.of_paragraph(paragraph)))

    def run_properties(self, run: Element, paragraph_styles: list[Element]) -> Properties:
        own = run.find(f"{W}rPr")
        styles = [*self.lineage(value(own, "rStyle")), *paragraph_styles]
        return Properties(own, *(style.find(f"{W}rPr") for style in styles), self._usual_run)
