"""The line at the top of every page while no key is set."""

import re
from html import escape

from api.access import NO_KEY

_TEXT = re.sub(r"`(.+?)`", r"<code>\1</code>", escape(NO_KEY))
_NOTICE = (
    "<style>#no-key{margin-bottom:1em;padding:.5em 1em;background:#fff3cd;color:#4d3a00;"
    "font:14px/1.5 system-ui,sans-serif}"
    "#no-key code{background:none;color:inherit}@media print{#no-key{display:none}}</style>"
    f'<aside id="no-key">{_TEXT}</aside>'
)


def with_keyless_notice(html: str) -> str:
    return html.replace("<body>", f"<body>{_NOTICE}", 1)
