"""Who is behind a request, by a password or by a browser's cookie. For the event loop's thread."""

import base64
import hashlib
import hmac
import secrets
import time
from dataclasses import dataclass

from fastapi import HTTPException
from starlette.requests import HTTPConnection

from moodwire_server.logins.login import Login, bcrypt_hash, matches, new_password
from moodwire_server.logins.rights import HTTP_ROLES, Role
from moodwire_server.logins.roster import Roster
from moodwire_server.web.access import throttle

VISIT_SECONDS = 7 * 24 * 3600
MAX_BROWSERS_OF_A_LOGIN = 100

_ADD = "`moodwire credentials add NAME --role viewer` on the server makes one."
_MISSING = f"This server needs a login. Send a name and a password by Basic authentication; {_ADD}"
_ASK = "Whoever runs this server can give you a new login."
_WRONG = f"The name or the password is wrong, or the login has been removed. {_ASK}"
_TOO_MANY = f"Too many logins have failed. Try again in {throttle.WINDOW_SECONDS} seconds."


@dataclass
class Visitor:
    login: Login | None
    """None on a server that needs none."""
    until: float = float("inf")

    @property
    def role(self) -> Role:
        return self.login.role if self.login else "operator"


class Visitors:
    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        self._throttle = throttle.Throttle()
        self._decoy = bcrypt_hash(new_password())
        self._verified: dict[Login, bytes] = {}
        self._browsers: dict[bytes, Visitor] = {}

    def behind(self, request: HTTPConnection) -> Visitor:
        """Raises HTTPException for a stranger."""
        if self._roster.logins() is None:
            return Visitor(None)
        browser = self._browsers.get(_key_of(request))
        if browser and self.is_welcome(browser):
            return browser
        scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "basic":
            raise _unknown(request, _MISSING)
        try:
            name, _, password = base64.b64decode(encoded).decode().partition(":")
        except ValueError:
            raise _unknown(request, _MISSING) from None
        return Visitor(self._verify(request, name, password))

    def is_welcome(self, visitor: Visitor) -> bool:
        """Still, that is."""
        logins = self._roster.logins()
        if logins is None or visitor.login is None:
            return logins is None
        return logins.get(visitor.login.name) == visitor.login and time.time() < visitor.until

    def sign_in(self, request: HTTPConnection, name: str, password: str) -> tuple[Visitor, str]:
        """Also returns the value for the browser's cookie."""
        visitor = Visitor(self._verify(request, name, password), time.time() + VISIT_SECONDS)
        self.sign_out(request)
        same = [key for key, other in self._browsers.items() if other.login == visitor.login]
        if len(same) >= MAX_BROWSERS_OF_A_LOGIN:
            self._browsers.pop(same[0]).until = 0
        token = secrets.token_urlsafe(32)
        self._browsers[_digest(token)] = visitor
        return visitor, token

    def sign_out(self, request: HTTPConnection) -> None:
        if visitor := self._browsers.pop(_key_of(request), None):
            visitor.until = 0

    def _verify(self, request: HTTPConnection, name: str, password: str) -> Login:
        login, digest = (self._roster.logins() or {}).get(name), _digest(password)
        if login is None or not hmac.compare_digest(self._verified.get(login, b""), digest):
            address = request.client.host if request.client else ""
            if not self._throttle.allows(address):
                raise HTTPException(429, _TOO_MANY, {"Retry-After": str(throttle.WINDOW_SECONDS)})
            # The decoy makes an unknown name take as long as a known one.
            if not matches(password.encode(), login.bcrypt if login else self._decoy) or not login:
                self._throttle.note_failure(address)
                raise _unknown(request, _WRONG)
            self._verified[login] = digest
        if login.role not in HTTP_ROLES:
            raise HTTPException(403, f"A login with the role {login.role} is for MQTT only. {_ASK}")
        return login


def cookie_name(request: HTTPConnection) -> str:
    """Browsers share cookies between all the ports of a host."""
    return f"moodwire-{request.scope['server'][1]}"


def _key_of(request: HTTPConnection) -> bytes:
    return _digest(request.cookies.get(cookie_name(request), ""))


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()


def _unknown(request: HTTPConnection, detail: str) -> HTTPException:
    # To a page's own requests, Basic would make the browser put up a form of its own.
    scheme = "Cookie" if "referer" in request.headers else "Basic"
    return HTTPException(401, detail, {"WWW-Authenticate": f'{scheme} realm="Moodwire"'})
