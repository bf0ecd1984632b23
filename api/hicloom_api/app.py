"""The Flask application."""

from __future__ import annotations

import re

from flask import Flask, Response
from flask_cors import CORS
from werkzeug.routing import BaseConverter

from hicloom_api import access, monitoring, openapi, portal, problems, routes
from hicloom_jobs.service import Service

__all__ = ["bare_app", "create_app", "routes"]
EXPOSED = ["Content-Disposition", "Content-Range", "ETag", "Retry-After", "X-Request-ID"]


class _Id(BaseConverter):
    regex = r"[a-z]{3}_[0-9a-f]{24}"


def bare_app() -> openapi.App:
    """With no routes yet."""
    app = openapi.App()
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.url_map.converters["id"] = _Id
    app.url_map.merge_slashes = False
    app.after_request(_harden)
    app.register_error_handler(Exception, problems.handle)
    return app


def create_app(service: Service) -> Flask:
    app = bare_app()
    app.extensions["hicloom"] = service
    app.config["TOKENS_REQUIRED"] = service.settings.require_tokens
    monitoring.register(app, service)
    app.before_request(access.guard)
    app.register_api(openapi.api)
    app.register_blueprint(portal.blueprint)
    if service.settings.cors_origins:
        # As plain strings, origins that hold a special character would be taken for patterns.
        origins = [re.compile(re.escape(origin) + r"\Z") for origin in service.settings.cors_origins]
        CORS(app, resources="/v1/*", origins=origins, expose_headers=EXPOSED, always_send=False, max_age=600)
    return app


def _harden(answer: Response) -> Response:
    answer.headers.setdefault("X-Content-Type-Options", "nosniff")
    answer.headers.setdefault("Cache-Control", "no-store")
    answer.headers.setdefault("Referrer-Policy", "same-origin")
    return answer
