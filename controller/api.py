"""The controller's HTTP interface, for users and for agents."""

import asyncio
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse

from ..dataplane.program import Report
from ..dataplane.uplink import SYNC_PATH
from ..topologies.errors import InputError
from .service import Service

_REPORT_INTERVAL = 0.5


def make_api(service: Service) -> FastAPI:
    api = FastAPI(title="hitless", version="1", docs_url=None, redoc_url=None)

    @api.exception_handler(InputError)
    async def refuse(request: Request, error: InputError) -> Response:
        return JSONResponse({"error": error.message, "hint": error.hint}, status_code=422)

    @api.get("/v1/health")
    async def health() -> dict[str, Any]:
        return service.health()

    @api.get("/v1/plan")
    async def plan() -> dict[str, Any]:
        return service.plan.as_json()

    @api.get("/v1/counters")
    async def counters() -> dict[str, Any]:
        return service.counters()

    @api.post(SYNC_PATH, include_in_schema=False)
    async def sync(report: Report) -> Response:
        if program := service.take_report(report):
            return Response(program.model_dump_json(), media_type="application/json")
        await asyncio.sleep(_REPORT_INTERVAL)  # the agent reports again as soon as we answer
        return Response(status_code=204)

    return api
