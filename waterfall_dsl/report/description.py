"""A deal's clauses as Markdown, for Word, and as JSON."""

import io

from waterfall_dsl.core.text import printable
from waterfall_dsl.documents.describe import PREAMBLE, Description
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.report.formats import markdown_text


class DescriptionReport:
    def __init__(self, deal: Deal, lang: str) -> None:
        description = Description(deal, lang)
        self.title = deal.name
        self.preamble = description.say(*PREAMBLE)
        self.paragraphs = list(description.paragraphs())

    def as_markdown(self) -> list[str]:
        lines = [f"# {markdown_text(self.title)}", "", self.preamble]
        for part in self.paragraphs:
            line = f"{markdown_text(part.number)} {markdown_text(part.text)}"
            if part.depth == 0:
                line = f"## {line}"
            elif part.depth > 1:
                line = f"> {line}"
            lines += ["", line]
        return lines

    def as_docx(self) -> bytes:
        import docx
        from docx.shared import Cm

        document = docx.Document()
        document.core_properties.author = document.core_properties.comments = ""
        document.add_heading(printable(self.title), 0)
        document.add_paragraph(self.preamble)
        for part in self.paragraphs:
            if part.depth:
                layout = document.add_paragraph(printable(f"{part.number}\t{part.text}")).paragraph_format
                layout.left_indent, layout.first_line_indent = Cm(1.25 * part.depth), Cm(-1.25)
            else:
                document.add_heading(f"{part.number} {part.text}", 1)
        output = io.BytesIO()
        document.save(output)
        return output.getvalue()

    def as_json(self) -> dict[str, object]:
        clauses = [
            {"depth": part.depth, "number": part.number, "text": part.text, "deal_line": part.span.line}
            for part in self.paragraphs
        ]
        return {"title": self.title, "clauses": clauses}
