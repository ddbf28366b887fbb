"""A wearer's sittings."""

import secrets
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from msgspec import Meta, Struct
from sqlalchemy import Engine

from moodwire_feed.commands import Command
from moodwire_feed.messages import DeviceId, Name
from moodwire_feed.topics import DEVICE_PATTERN
from moodwire_server.ingest import Ingest
from moodwire_server.sittings import plans
from moodwire_server.sittings.ledger import Ledger, Sitting
from moodwire_server.sittings.plans import Aim, Eyes, Kind, Offer
from moodwire_server.store import reads, sittings
from moodwire_server.web.exchange.bodies import body, documented_body
from moodwire_server.web.exchange.lookup import NEXT, NOT_FOUND
from moodwire_server.web.exchange.shapes import Page, Problem, documented, page_of, respond
from moodwire_server.web.routes.commands import reply_to

_MOST_OFFERS = 100
_MOST_RUNNING = 1000


class NewSitting(Struct, forbid_unknown_fields=True):
    device: DeviceId
    minutes: Annotated[float, Meta(ge=1, le=120, description="Of practice, after the rest.")]
    aim: Kind
    measure: Annotated[Name | None, Meta(description="For the aim measure: its name.")] = None
    eyes: Annotated[Eyes, Meta(description="As they stay through rest and practice.")] = "closed"


class SittingsOverview(Struct, kw_only=True):
    """Where a sitting can start, which are under way, and who has had one."""

    devices: Annotated[list[Offer], Meta(description="Those that are online.")]
    running: list[Sitting]
    wearers: Annotated[list[str], Meta(description='The latest first, with "" for no name.')]


_new_sitting = body(NewSitting, '{"device": "headset", "minutes": 10, "aim": "calm"}')
_REFUSALS = {
    code: documented(Problem, code)[code] | {"description": meaning}
    for code, meaning in {
        404: "No such device.",
        409: "The device cannot start one now.",
        413: "The body is too large.",
        422: "The body is no sitting, or the device lacks the aim.",
        503: "The server has lost the broker.",
        504: "The agent did not answer.",
    }.items()
}

SittingId = Annotated[int, Path(ge=0, lt=2**31, description="A sitting's `id`.")]
AskedFor = Annotated[str | None, Query(pattern=f"^{DEVICE_PATTERN}$")]
Wearer = Annotated[
    str | None,
    Query(max_length=64, pattern=r"^[^\x00-\x1f]*$", description="Empty for those with no name."),
]


def routes(engine: Engine, ingest: Ingest) -> APIRouter:
    router = APIRouter(tags=["sittings"])
    ledger = Ledger(engine, ingest.live)

    def begin(new: NewSitting) -> int:
        if (device := ingest.live.device(new.device)) is None:
            raise HTTPException(404, f"There is no device {new.device!r}. Connect it first.")
        offer, status, latest = plans.offer_of(device), device.status, device.state
        if offer.obstacle or status is None or latest is None:
            raise HTTPException(409, offer.obstacle)
        aim, offset = _aim_among(offer.aims, new), latest.offset + (device.age or 0.0)
        plan = plans.plan_of(status, offset, aim, 60 * new.minutes, new.eyes)
        if (session := reads.find_session(engine, f"{device.session}.{device.id}")) is None:
            raise HTTPException(409, "This session is not stored yet. Try again in a moment.")
        if (id := ledger.begin(session, status, latest, plan)) is None:
            raise HTTPException(409, f"A sitting is under way on {device.id}. End it first.")
        return id

    def answer(id: int, *, stop: bool = False, status: int = 200) -> Response:
        if (sitting := ledger.find(id, stop=stop)) is None:
            raise _no_sitting(id)
        return respond(sitting, status)

    @router.post(
        "/sittings",
        status_code=201,
        responses=documented(Sitting, 201) | _REFUSALS,
        openapi_extra=documented_body(NewSitting),
    )
    async def start_sitting(
        new: Annotated[NewSitting, Depends(_new_sitting)], request: Request
    ) -> Response:
        """Sends the agent `rebase`, and waits for its reply. A device has one at a time."""
        id = await run_in_threadpool(begin, new)
        rebase = Command(device=new.device, id=secrets.token_hex(8), action="rebase")
        try:
            reply = await reply_to(rebase, ingest.commands, request)
            if not reply.ok:
                raise HTTPException(409, reply.message or "The device declined to start a rest.")
        except HTTPException:
            await run_in_threadpool(sittings.remove, engine, id)
            raise
        return await run_in_threadpool(answer, id, status=201)

    @router.get("/sittings", responses=documented(Page[Sitting]))
    def list_sittings(
        wearer: Wearer = None,
        limit: Annotated[int, Query(ge=1, le=500, description="The most on a page.")] = 100,
        cursor: Annotated[str | None, Query(pattern="^[0-9]{1,9}$", description=NEXT)] = None,
    ) -> Response:
        """Newest first."""
        before = int(cursor) if cursor else None
        found = sittings.listed(engine, wearer=wearer, before=before, limit=limit + 1)
        page = page_of(found, limit, lambda record: str(record.id))
        return respond(Page(ledger.all_of(page.items), page.next))

    @router.get("/sittings-overview", responses=documented(SittingsOverview))
    def get_overview(device: AskedFor = None) -> Response:
        """Of a fleet, the first hundred devices that this server hears, and `device`."""
        heard = ingest.live.devices()
        if device is not None:
            ingest.live.attend(device)
            asked = ingest.live.device(device)
            heard = [*filter(None, [asked]), *(each for each in heard if each.id != device)]
        online = [d for d in heard if not (d.is_offline or plans.has_ended(d))][:_MOST_OFFERS]
        unended = ledger.all_of(sittings.listed(engine, running=True, limit=_MOST_RUNNING))
        overview = SittingsOverview(
            devices=[plans.offer_of(device) for device in online],
            running=[sitting for sitting in unended if sitting.present],
            wearers=sittings.wearers(engine),
        )
        return respond(overview)

    @router.get("/sittings/{id}", responses=documented(Sitting) | NOT_FOUND)
    def get_sitting(id: SittingId) -> Response:
        """Its summary, and even its ending, can change while states are still arriving."""
        return answer(id)

    @router.post("/sittings/{id}/end", responses=documented(Sitting) | NOT_FOUND)
    def end_sitting(id: SittingId) -> Response:
        """Early. One that has ended stays as it is."""
        return answer(id, stop=True)

    @router.delete("/sittings/{id}", status_code=204, responses=NOT_FOUND)
    def delete_sitting(id: SittingId) -> None:
        """Its states stay in its session."""
        if not sittings.remove(engine, id):
            raise _no_sitting(id)

    return router


def _aim_among(aims: list[Aim], new: NewSitting) -> Aim:
    for aim in aims:
        if (aim.kind, aim.reading if aim.kind == "measure" else None) == (new.aim, new.measure):
            return aim
    known = ", ".join(aim.title for aim in aims)
    raise HTTPException(422, f"{new.device} cannot read that aim. Choose one of these: {known}.")


def _no_sitting(id: int) -> HTTPException:
    return HTTPException(404, f"There is no sitting {id}. It may have been deleted.")
