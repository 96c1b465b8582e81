"""Users and their credentials. An absent value is the empty text, as everywhere."""

from __future__ import annotations

from typing import Literal, NamedTuple

from sqlalchemy import bindparam, column, delete, select, table, update

from ledger.store.sql import Connection, Statement


class UserRow(NamedTuple):
    name: str
    role: str
    password_hash: str
    created_at: str
    disabled_at: str


class TokenRow(NamedTuple):
    number: int
    digest: str
    user_name: str
    label: str
    created_at: str
    revoked_at: str


# A secret that expires: a browser's session, or a one-time link.
Pass = Literal["sessions", "links"]

_users = table("users", *map(column, UserRow._fields))
_tokens = table("tokens", *map(column, TokenRow._fields))
_passes = {
    name: table(name, column("digest"), column("user_name"), column("expires_at"))
    for name in ("sessions", "links")
}

_USERS = Statement(select(_users))
_USER = Statement(select(_users).where(_users.c.name == bindparam("key")))
_DROP_USER = Statement(delete(_users).where(_users.c.name == bindparam("key")))
_TOKENS = Statement(select(_tokens).order_by(_tokens.c.number))
_TOKEN_HOLDER = Statement(
    select(_tokens.c.user_name).where(
        _tokens.c.digest == bindparam("key"), _tokens.c.revoked_at == ""
    )
)
_REVOKE = Statement(
    update(_tokens)
    .where(_tokens.c.number == bindparam("key"), _tokens.c.revoked_at == "")
    .values(revoked_at=bindparam("now"))
)
_PASS_HOLDER = {
    name: Statement(
        select(own.c.user_name).where(
            own.c.digest == bindparam("key"), own.c.expires_at > bindparam("now")
        )
    )
    for name, own in _passes.items()
}
_DROP_PASS, _DROP_PASSES_OF = (
    {
        name: Statement(delete(own).where(own.c[column] == bindparam("key")))
        for name, own in _passes.items()
    }
    for column in ("digest", "user_name")
)
_DROP_EXPIRED = {
    name: Statement(delete(own).where(own.c.expires_at <= bindparam("now")))
    for name, own in _passes.items()
}


class UserStore(Connection):
    def users(self) -> list[UserRow]:
        return sorted(map(UserRow._make, self.rows(_USERS)))

    def user(self, name: str) -> UserRow | None:
        return next(map(UserRow._make, self.rows(_USER, key=name)), None)

    def save_user(self, user: UserRow) -> None:
        self.run(_DROP_USER, key=user.name)
        self.insert(_users, [user])

    def tokens(self) -> list[TokenRow]:
        return list(map(TokenRow._make, self.rows(_TOKENS)))

    def add_token(self, token: TokenRow) -> None:
        self.insert(_tokens, [token])

    def revoke_token(self, number: int, now: str) -> None:
        self.run(_REVOKE, key=number, now=now)

    def token_holder(self, digest: str) -> str | None:
        return next((name for (name,) in self.rows(_TOKEN_HOLDER, key=digest)), None)

    def add_pass(self, kind: Pass, digest: str, user: str, now: str, expires_at: str) -> None:
        self.run(_DROP_EXPIRED[kind], now=now)
        self.insert(_passes[kind], [(digest, user, expires_at)])

    def pass_holder(self, kind: Pass, digest: str, now: str) -> str | None:
        rows = self.rows(_PASS_HOLDER[kind], key=digest, now=now)
        return next((name for (name,) in rows), None)

    def drop_pass(self, kind: Pass, digest: str) -> None:
        self.run(_DROP_PASS[kind], key=digest)

    def drop_passes_of(self, kind: Pass, user: str) -> None:
        self.run(_DROP_PASSES_OF[kind], key=user)
