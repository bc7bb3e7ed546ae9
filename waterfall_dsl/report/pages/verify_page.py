"""A document's passages beside the lines of the deal that they were held against."""

from collections import Counter
from pathlib import Path

from waterfall_dsl.documents.findings import CONFIRMED, CONTRADICTED, UNREAD, UNSTATED, Finding
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.report.pages.rendering import render_page
from waterfall_dsl.report.verification import ACCEPTED, VerificationReport, shown_status

_SIGNS = {CONTRADICTED: "✗", UNREAD: "?", ACCEPTED: "≈", CONFIRMED: "✓", UNSTATED: "–"}


def _document_order(finding: Finding) -> tuple[bool, int, int]:
    """Findings with no passage come last, in the deal's order."""
    return not finding.document_line, finding.document_line or 0, finding.deal_line or 0


def verify_page(report: VerificationReport) -> str:
    verification = report.verification
    findings = [(shown_status(finding), finding) for finding in sorted(verification.findings, key=_document_order)]
    document, deal = Path(report.document).name, Path(report.deal).name
    return render_page(
        "verify.html",
        "findings.css",
        say=Language("en"),
        title=f"{document} against {deal}",
        document=document,
        deal=deal,
        verification=verification,
        findings=findings,
        counts=Counter(status for status, _ in findings),
        signs=_SIGNS,
        no_order=report.found_no_order,
    )
