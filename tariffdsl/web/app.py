"""The FastAPI application. It checks and queues requests, and leaves all the work to the workers."""

from asyncio import CancelledError
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from pydantic.json_schema import models_json_schema
from starlette.exceptions import HTTPException

from tariffdsl import __version__
from tariffdsl.web.api.models import Refusal
from tariffdsl.web.exchange import Asked, DeclinedError, Reply, refusal_reply
from tariffdsl.web.form import page
from tariffdsl.web.guards import HostCheck, Hosts, body_of, refuse_too_large, response_of, stated_size
from tariffdsl.web.offered import Offered
from tariffdsl.web.routes import API_ROUTES, Route
from tariffdsl.web.workers import Lane, heavy_lane, light_lane

# A larger body holds a file, or an input that is slow to bill.
_LIGHT_BYTES = 16_384
_REFERENCE = "#/components/schemas/{model}"
_REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": Refusal, "description": description}
    for status, description in {
        400: "The Host header is not one of the server's names.",
        408: "The body came too slowly.",
        413: "The body is too large.",
        422: "The request is refused.",
        429: "The server is busy.",
        503: "The server is stopping.",
    }.items()
}


class _Answering:
    """Takes each request to a worker."""

    def __init__(self, offered: Offered) -> None:
        self._offered = offered
        self._light = light_lane()
        self._heavy = heavy_lane()

    @asynccontextmanager
    async def lifespan(self, app: FastAPI) -> AsyncIterator[None]:
        await self._light.start_workers(self._offered)
        yield

    def _lane_for(self, request: Request, *, is_heavy: bool) -> Lane:
        size = stated_size(request)
        refuse_too_large(size)
        return self._heavy if is_heavy or size > _LIGHT_BYTES else self._light

    async def _api_reply(self, route: Route, request: Request) -> Reply:
        lane = self._lane_for(request, is_heavy=route.is_heavy)
        with lane.place():
            return await lane.run(route.handler, self._offered, await _asked(request))

    def endpoint(self, route: Route) -> Callable[[Request], Awaitable[Response]]:
        async def answer(request: Request) -> Response:
            try:
                return response_of(await self._api_reply(route, request))
            except DeclinedError as error:
                return response_of(refusal_reply(error))
            except CancelledError:
                return response_of(refusal_reply(_stopping()))

        return answer

    async def _page_reply(self, request: Request) -> Reply:
        lane = self._lane_for(request, is_heavy=request.url.path == page.WORK_PATH)
        with lane.place():
            asked = await _asked(request)
            try:
                return await lane.run(page.answer, self._offered, asked)
            except DeclinedError as error:
                # The form comes back with the refusal, so that nothing typed is lost.
                return await lane.run(partial(page.answer, declined=error), self._offered, asked)

    async def page(self, request: Request) -> Response:
        try:
            return response_of(await self._page_reply(request))
        except DeclinedError as error:
            return response_of(page.declined_page(error))
        except CancelledError:
            return response_of(page.declined_page(_stopping()))


def _stopping() -> DeclinedError:
    """Word the answer to a request that uvicorn cancels, which it does only as it shuts down."""
    return DeclinedError(HTTPStatus.SERVICE_UNAVAILABLE, "the server is stopping")


async def _asked(request: Request) -> Asked:
    query = request.scope["query_string"].decode("latin-1")
    return Asked(await body_of(request), request.headers.get("content-type", ""), query, request.url.path)


async def _no_such_route(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    declined = DeclinedError(error.status_code, HTTPStatus(error.status_code).phrase, "/openapi.json lists the routes")
    return response_of(refusal_reply(declined)._replace(headers=error.headers or {}))


def _described(route: Route) -> dict[str, Any]:
    """Describe what the worker parses, since FastAPI does not see it."""
    if route.body is None:
        return {"parameters": list(route.parameters)}
    schema = {"$ref": _REFERENCE.format(model=route.body.__name__)}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def _describe_bodies(app: FastAPI, offered: Offered) -> None:
    bodies = [route.body for route in API_ROUTES if route.body]
    _, schemas = models_json_schema([(body, "validation") for body in bodies], ref_template=_REFERENCE)
    for body in bodies:
        schemas["$defs"][body.__name__]["properties"]["rules"]["items"]["examples"] = offered.names
    # FastAPI keeps the description that it has once made.
    app.openapi()["components"]["schemas"] |= schemas["$defs"]


def application(offered: Offered, hosts: Hosts) -> FastAPI:
    answering = _Answering(offered)
    # FastAPI's own pages of documentation would load scripts from the network.
    app = FastAPI(title="tariffdsl", version=__version__, docs_url=None, redoc_url=None, lifespan=answering.lifespan)
    app.add_middleware(HostCheck, hosts=hosts)
    app.add_exception_handler(HTTPException, _no_such_route)
    for route in API_ROUTES:
        app.add_api_route(
            route.path,
            answering.endpoint(route),
            methods=[route.method],
            operation_id=route.handler.__name__,
            summary=route.summary,
            response_model=route.answer,
            responses=_REFUSALS,
            openapi_extra=_described(route),
        )
    for path in (page.FORM_PATH, page.WORK_PATH):
        app.add_api_route(path, answering.page, methods=["GET", "POST"], include_in_schema=False)
    _describe_bodies(app, offered)
    return app
