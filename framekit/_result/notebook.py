"""How a fit shows itself in a notebook."""

import base64
import html
import math

from framekit._result.report import Report

_NORMS = {"l2": "in the mean square", "max": "at its largest", "relative": "at every point"}


def as_html(summary: str, report: Report, picture: bytes | None) -> str:
    """All text stands in <code>, where a notebook looks for neither tags nor mathematics."""
    *axes, value = report.names or [""]
    rows = {
        "converged": "yes" if report.converged else "no",
        "relative error": _figure(report.error, _NORMS[report.norm]),
        "noise": _figure(report.noise or math.nan, "as a standard deviation"),
        "calls of f": f"{report.evaluations:,}" if report.evaluations else "",
        "axes": ", ".join(filter(None, axes)),
        "value": value,
        "note": report.message,
    }
    cells = [
        f'<tr><th>{name}</th><td style="text-align: left">{_code(text)}</td></tr>'
        for name, text in rows.items()
        if text
    ]
    parts = [f"<p>{_code(summary)}</p>", f"<table>{''.join(cells)}</table>"]
    if picture:
        encoded = base64.b64encode(picture).decode("ascii")
        parts.append(f'<img alt="a plot of the fit" src="data:image/png;base64,{encoded}">')
    return f"<div>{''.join(parts)}</div>"


def _figure(number: float, meaning: str) -> str:
    return "" if math.isnan(number) else f"{number:.2g}, {meaning}"


def _code(text: str) -> str:
    return f"<code>{html.escape(text)}</code>"
