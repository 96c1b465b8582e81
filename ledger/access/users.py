"""Who may use the back office and the API, and in which role."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from engine.events.fields import LONGEST_KEY, choice, read_key
from engine.refusals import Refusal, quoted
from ledger.access.attempts import Attempts
from ledger.access.passwords import digest, hash_password, matches, new_secret
from ledger.book.arguments import read_argument
from ledger.book.book import Book
from ledger.reports import Report
from ledger.store.reader import Reader
from ledger.store.users import Pass, TokenRow, UserRow, UserStore
from ledger.store.writer import stamp

# Each role may do all that the ones before it may.
ROLES = VIEWER, CLERK, ADMIN = ("viewer", "clerk", "admin")
LIFETIMES: dict[Pass, timedelta] = {"sessions": timedelta(hours=12), "links": timedelta(hours=24)}
# The holder of the link that a first start prints: whoever opens it becomes the first admin.
FIRST_USER = ""
_TOKEN_PREFIX = "plt_"


class UnknownUser(Refusal):
    """There is no user of that name."""


class UserExists(Refusal):
    """The name is taken. Names stay, as the events carry them."""


class LastAdmin(Refusal):
    """The only admin cannot be disabled or given another role."""


class UnknownToken(Refusal):
    """There is no API token of that number."""


class SignInFailed(Refusal):
    """The name or the password is wrong, or the user is disabled."""


class LinkExpired(Refusal):
    """The one-time link was used, was replaced by a newer one, or is too old."""


class NotSignedIn(Refusal):
    """The request has no valid session or API token."""


class NotAllowed(Refusal):
    """The user's role does not allow this."""


class User(NamedTuple):
    name: str
    role: str

    def may(self, role: str) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

    def require(self, role: str) -> None:
        if not self.may(role):
            raise NotAllowed(f"this needs the role {role}, and {self.name} is a {self.role}")


class UserLine(NamedTuple):
    """`state` is active, invited (has no password yet) or disabled."""

    user: str
    role: str
    state: str
    created_at: datetime


class TokenLine(NamedTuple):
    number: int
    user: str
    label: str
    created_at: datetime
    revoked_at: datetime | None


class Accounts:
    """A secret is returned once, when it is made. Only its hash is kept."""

    def __init__(self, book: Book) -> None:
        self._database = book.database
        self._attempts = Attempts()
        self.clock: Callable[[], datetime] = lambda: datetime.now(UTC)

    def add(self, name: str, role: str, password: str | None = None) -> User:
        """Without a password, the user chooses one through a `link`."""
        user = self._new_user(name, role, password)
        with self._writing(create=True) as store:
            if any(other.name.casefold() == user.name.casefold() for other in store.users()):
                raise UserExists(f"{quoted(user.name)} is taken", field="user")
            store.save_user(user)
        return User(user.name, user.role)

    def users(self) -> Report[UserLine]:
        with self._reading() as store:
            rows = [(u.name, u.role, _state(u), _time(u.created_at)) for u in store.users()]
        return Report("Users", UserLine, rows)

    def role_of(self, name: str) -> str:
        with self._reading() as store:
            return _find(store, name).role

    def set_role(self, name: str, role: str) -> None:
        self._change(name, role=read_argument("role", choice(*ROLES).read, role))

    def set_password(self, name: str, password: str) -> None:
        """It ends the user's sessions."""
        self._change(name, password_hash=hash_password(password, name))
        self._attempts.forget(name)

    def disable(self, name: str) -> None:
        """It ends the user's sessions and revokes their tokens."""
        self._change(name, disabled_at=self._now())

    def enable(self, name: str) -> None:
        self._change(name, disabled_at="")

    # Sessions

    def sign_in(self, name: str, password: str, address: str = "") -> str:
        """The secret of a new session."""
        name = name.strip()[: LONGEST_KEY + 1]
        self._attempts.begin(name, address, self.clock())
        with self._reading() as store:
            user = next((user for user in store.users() if user.name == name), None)
        if matches(password, user.password_hash if user and not user.disabled_at else ""):
            with self._writing() as store:
                # The password may have been changed while it was checked.
                if store.user(name) == user:
                    self._attempts.forget(name)
                    return self._issue(store, "sessions", name)
        raise SignInFailed("the name or the password is wrong")

    def sign_out(self, secret: str) -> None:
        with self._writing() as store:
            store.drop_pass("sessions", digest(secret))

    def by_session(self, secret: str) -> User | None:
        with self._reading() as store:
            return _active(store, store.pass_holder("sessions", digest(secret), self._now()))

    # One-time links

    def link(self, name: str) -> str:
        """The secret with which a user sets their password. It voids their earlier links."""
        with self._writing() as store:
            name = _find(store, name).name
            store.drop_passes_of("links", name)
            return self._issue(store, "links", name)

    def first_link(self) -> str | None:
        """The secret with which the first admin is made. None once there is a user."""
        with self._writing(create=True) as store:
            store.drop_passes_of("links", FIRST_USER)
            return None if store.users() else self._issue(store, "links", FIRST_USER)

    def link_holder(self, secret: str) -> str:
        with self._reading() as store:
            return self._link_holder(store, secret)

    def redeem(self, secret: str, password: str, first_name: str = "") -> str:
        """Use a link up and set the password. Returns the secret of a new session."""
        holder = self.link_holder(secret)
        chosen = self._new_user(holder or first_name, ADMIN, password)
        with self._writing() as store:
            self._link_holder(store, secret)
            if holder != FIRST_USER:
                chosen = _find(store, holder)._replace(password_hash=chosen.password_hash)
            store.save_user(chosen)
            _end_passes(store, holder)
            self._attempts.forget(chosen.name)
            return self._issue(store, "sessions", chosen.name)

    # API tokens

    def add_token(self, name: str, label: str) -> str:
        """A token acts as its user, in the role that they have at the time."""
        label, secret = read_argument("label", read_key, label), _TOKEN_PREFIX + new_secret()
        with self._writing() as store:
            user, number = _find(store, name), len(store.tokens()) + 1
            if user.disabled_at:
                raise NotAllowed(f"{user.name} is disabled", field="user")
            store.add_token(TokenRow(number, digest(secret), user.name, label, self._now(), ""))
        return secret

    def tokens(self, name: str | None = None) -> Report[TokenLine]:
        with self._reading() as store:
            rows = [
                (t.number, t.user_name, t.label, _time(t.created_at), _time(t.revoked_at))
                for t in store.tokens()
                if name in (None, t.user_name)
            ]
        return Report("API tokens", TokenLine, rows)

    def revoke(self, number: int, of: str | None = None) -> None:
        """With `of`, only a token of that user."""
        if all(token.number != number for token in self.tokens(of)):
            raise UnknownToken(f"there is no token {number}")
        with self._writing() as store:
            store.revoke_token(number, self._now())

    def by_token(self, secret: str) -> User | None:
        with self._reading() as store:
            return _active(store, store.token_holder(digest(secret)))

    def _new_user(self, name: str, role: str, password: str | None) -> UserRow:
        name = read_argument("user", read_key, name)
        role = read_argument("role", choice(*ROLES).read, role)
        hashed = "" if password is None else hash_password(password, name)
        return UserRow(name, role, hashed, self._now(), "")

    def _change(self, name: str, **values: str) -> None:
        with self._writing() as store:
            before = _find(store, name)
            user = UserRow(**before._asdict() | values)
            store.save_user(user)
            if _is_admin(before) and not any(map(_is_admin, store.users())):
                raise LastAdmin(f"{user.name} is the only admin; make another one first")
            if user.disabled_at or user.password_hash != before.password_hash:
                _end_passes(store, user.name)
            for token in store.tokens() if user.disabled_at else ():
                if token.user_name == user.name:
                    store.revoke_token(token.number, user.disabled_at)

    def _link_holder(self, store: UserStore, secret: str) -> str:
        holder = store.pass_holder("links", digest(secret), self._now())
        if holder is None or (
            store.users() if holder == FIRST_USER else not _active(store, holder)
        ):
            raise LinkExpired("this link is no longer valid; ask an admin for a new one")
        return holder

    def _issue(self, store: UserStore, kind: Pass, name: str) -> str:
        secret, now = new_secret(), self.clock()
        store.add_pass(kind, digest(secret), name, stamp(now), stamp(now + LIFETIMES[kind]))
        return secret

    def _now(self) -> str:
        return stamp(self.clock())

    @contextmanager
    def _reading(self) -> Iterator[UserStore]:
        with self._database.reading() as reader:
            yield UserStore(reader.driver, reader.raw)

    @contextmanager
    def _writing(self, *, create: bool = False) -> Iterator[UserStore]:
        with self._database.writing("", create=create) as writer:
            yield UserStore(writer.driver, writer.raw)


def lacks_a_second(reader: Reader) -> bool:
    """Whether the ledger has users, but no two who may record."""
    users = UserStore(reader.driver, reader.raw).users()
    return bool(users) and sum(user.role != VIEWER and not user.disabled_at for user in users) < 2


def _find(store: UserStore, name: str) -> UserRow:
    user = store.user(read_argument("user", read_key, name))
    if user is None:
        raise UnknownUser(f"there is no user {quoted(name)}", field="user")
    return user


def _active(store: UserStore, name: str | None) -> User | None:
    user = store.user(name) if name else None
    return User(user.name, user.role) if user and not user.disabled_at else None


def _end_passes(store: UserStore, name: str) -> None:
    for kind in LIFETIMES:
        store.drop_passes_of(kind, name)


def _is_admin(user: UserRow) -> bool:
    return user.role == ADMIN and not user.disabled_at


def _state(user: UserRow) -> str:
    return "disabled" if user.disabled_at else "active" if user.password_hash else "invited"


def _time(stored: str) -> datetime | None:
    return datetime.fromisoformat(stored) if stored else None
