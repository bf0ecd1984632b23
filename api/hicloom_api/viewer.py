"""The editor alone, on one result of this machine."""

from __future__ import annotations

import uuid

from flask import Flask, Response, g, request
from werkzeug.exceptions import NotFound

from hicloom.editor.editing import Editing
from hicloom_api import access, openapi, portal
from hicloom_api.app import bare_app
from hicloom_api.routes import editor


def create_viewer(editing: Editing, title: str) -> Flask:
    """Any job's id names the result."""
    app = bare_app()
    app.extensions[editor.LOCAL] = editing
    app.register_api(openapi.api)
    app.add_url_rule("/portal/<path:name>", "asset", portal.asset)

    @app.get("/")
    def index() -> Response:
        return portal.page("view.html", "'self'")

    @app.get("/v1/view")
    def describe() -> dict[str, str]:
        return {"title": title, "route": f"jobs/job_{0:024}/editor"}

    @app.before_request
    def guard() -> None:
        g.request_id = uuid.uuid4().hex
        access.refuse_strangers(())
        if request.blueprint and app.view_functions[str(request.endpoint)].__module__ != editor.__name__:
            raise NotFound("`hicloom view` serves only the editor.")

    return app
