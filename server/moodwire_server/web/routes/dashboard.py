"""The dashboard's files."""

import html
import mimetypes
import posixpath
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from string import Template
from typing import NamedTuple

from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse, HTMLResponse
from fastapi.staticfiles import StaticFiles
from starlette.datastructures import Headers
from starlette.types import Scope

_FOLDER = Path(__file__).parents[2] / "dashboard"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    # After an upgrade, a browser must not mix old modules with new.
    "Cache-Control": "no-cache",
}
_FRAME = Template((_FOLDER / "frame.html").read_text(encoding="utf-8"))
_SCRIPT = re.compile(r'<script type="module" src="([^"]+)"')
_IMPORT = re.compile(r'^import [^";]*"([^"]+)";', re.MULTILINE)


class _Page(NamedTuple):
    address: str
    title: str
    file: str
    """Its links and scripts, and then its body from `<main` on."""
    is_for_operators: bool = False


_PAGES = (
    _Page("", "Live", "index.html"),
    _Page("headset", "Headset", "headset.html", is_for_operators=True),
    _Page("sittings", "Sittings", "sittings.html"),
    _Page("sessions", "Sessions", "sessions.html"),
)
_LOGIN = _Page("", "Log in", "login.html")


def add_to(app: FastAPI) -> None:
    # The Windows registry may call it text/plain, which browsers refuse to run as a module.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/assets", _Assets(directory=_FOLDER / "assets"))
    for page in _PAGES:
        _add_page(app, page)


def login_page() -> Response:
    headers = _HEADERS | {"WWW-Authenticate": 'Cookie realm="Moodwire"'}
    return HTMLResponse(_framed(_LOGIN), 401, headers)


def _add_page(app: FastAPI, page: _Page) -> None:
    @app.api_route(f"/{page.address}", methods=["GET", "HEAD"], include_in_schema=False)
    async def show(request: Request) -> Response:
        visitor = request.scope["visitor"]
        name = visitor.login.name if visitor.login else ""
        return HTMLResponse(_framed(page, name, visitor.role), headers=_HEADERS)


def _framed(page: _Page, login: str = "", role: str = "") -> str:
    head, main, body = (_FOLDER / page.file).read_text(encoding="utf-8").partition("<main")
    return _FRAME.substitute(
        login=html.escape(login),
        role=role,
        title=f"{page.title} · Moodwire",
        head=head + _preloads(head),
        navigation=_navigation(page, role) if role else "",
        body=main + body,
    )


@cache
def _preloads(head: str) -> str:
    """A browser would otherwise learn of each level of imports only from the one before."""
    seen: set[str] = set()
    scripts = _SCRIPT.findall(head + _FRAME.template)
    modules = [module for script in scripts for module in _imported(script, seen)]
    return "".join(f'<link rel="modulepreload" href="{module}" />\n' for module in modules)


def _imported(module: str, seen: set[str]) -> Iterator[str]:
    for relative in _IMPORT.findall((_FOLDER / module).read_text(encoding="utf-8")):
        other = posixpath.normpath(posixpath.join(posixpath.dirname(module), relative))
        if other not in seen:
            seen.add(other)
            yield other
            yield from _imported(other, seen)


def _navigation(current: _Page, role: str) -> str:
    links = (
        f'<a href="./{page.address}"{" aria-current=page" * (page is current)}>{page.title}</a>'
        for page in _PAGES
        if role == "operator" or not page.is_for_operators
    )
    return f'<nav aria-label="Pages">{"".join(links)}</nav>'


class _Assets(StaticFiles):
    """A page needs fifty small files, and StaticFiles would go to a thread four times for each."""

    def __init__(self, *, directory: Path) -> None:
        super().__init__(directory=directory)
        self._files = {str(each.relative_to(directory)): each for each in directory.rglob("*.*")}

    async def get_response(self, path: str, scope: Scope) -> Response:
        if scope["method"] == "GET" and (file := self._files.get(path)):
            response = self.file_response(file, file.stat(), scope)
            if isinstance(response, FileResponse) and "range" not in Headers(scope=scope):
                response = Response(file.read_bytes(), headers=response.headers)
        else:
            response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        return response
