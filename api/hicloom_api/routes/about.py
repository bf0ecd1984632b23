"""What this server offers, and what the caller may use of it."""

from __future__ import annotations

from hicloom.spec.parameters import INPUT_KINDS, STAGES, Parameters
from hicloom.version import __version__
from hicloom_api.openapi import api
from hicloom_api.routing import caller, service
from hicloom_jobs import accounts, views
from hicloom_jobs.schedule import CHECKSUM


@api.get("/service", responses={200: views.ServiceInfo})
def get_service() -> views.ServiceInfo:
    """The version, the kinds of input, the parameters and the stages."""
    inputs = [views.InputKind.model_validate(kind) for kind in INPUT_KINDS.values()]
    schema = Parameters.model_json_schema()
    return views.ServiceInfo(version=__version__, inputs=inputs, parameters=schema, stages=[CHECKSUM, *STAGES])


@api.get("/account", responses={200: views.Account})
def get_account() -> views.Account:
    """Your account, its limits and its use of them."""
    with service().read() as tx:
        return accounts.describe(tx, caller())
