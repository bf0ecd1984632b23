"""The portal: static files that call the public API from the browser."""

from __future__ import annotations

from pathlib import Path
from urllib.parse import urlsplit

from flask import Blueprint, Response, current_app, send_from_directory

from hicloom_jobs.service import Service

FILES = Path(__file__).with_name("static")
# A host's own table of types may be wrong, and a browser refuses a module that is not served as JavaScript.
MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

blueprint = Blueprint("portal", __name__)


@blueprint.get("/")
def index() -> Response:
    return page("index.html", f"'self' {_store_origin()}".strip())


def page(name: str, files: str) -> Response:
    """`files` are the origins from which it may load them."""
    response = asset(name)
    response.headers["Content-Security-Policy"] = _policy(files)
    return response


@blueprint.get("/portal/<path:name>")
def asset(name: str) -> Response:
    # The page is never answered with 304, whose headers a proxy may drop: its policy depends on the settings.
    kind = MEDIA_TYPES.get(Path(name).suffix)
    response = send_from_directory(FILES, name, mimetype=kind, conditional=kind != "text/html")
    response.headers["Content-Security-Policy"] = "default-src 'none'; frame-ancestors 'none'"
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "no-referrer"
    return response


def _policy(files: str) -> str:
    """No inline code, no markup made from strings, and no host but this one and the store."""
    return (
        "default-src 'none'; script-src 'self'; style-src 'self'; "
        f"connect-src {files}; img-src {files}; frame-src {files}; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    )


def _store_origin() -> str:
    """Where signed links lead, if not to the API itself."""
    service: Service = current_app.extensions["hicloom"]
    link = urlsplit(service.store.download_link("any", "text/plain", "inline") or "")
    return f"{link.scheme}://{link.netloc}" if link.netloc else ""
