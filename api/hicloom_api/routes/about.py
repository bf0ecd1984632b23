"""What this server offers, and what the caller may use of it."""

from __future__ import annotations

from hicloom.spec.parameters import INPUT_KINDS, STAGES, Parameters
from hicloom.version import __version__
from hicloom_api.openapi import api
from hicloom_api.routing import caller, service
from hicloom_jobs.db import accounts
from hicloom_jobs.scheduling.schedule import CHECKSUM
from hicloom_jobs.schemas import responses


@api.get("/service", responses={200: responses.ServiceInfo})
def get_service() -> responses.ServiceInfo:
    """The version, the kinds of input, the parameters and the stages."""
    inputs = [responses.InputKind.model_validate(kind) for kind in INPUT_KINDS.values()]
    schema = Parameters.model_json_schema()
    return responses.ServiceInfo(version=__version__, inputs=inputs, parameters=schema, stages=[CHECKSUM, *STAGES])


@api.get("/account", responses={200: responses.Account})
def get_account() -> responses.Account:
    """Your account, its limits and its use of them."""
    with service().read() as tx:
        return accounts.describe(tx, caller())
