"""Who may use the back office. None of this is under the hash chain, or in an export.

No secret is stored: passwords are Argon2 hashes, and the rest SHA-256 digests.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "users",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=False),
        sa.Column("created_at", sa.Text(), nullable=False),
        sa.Column("disabled_at", sa.Text(), nullable=False),
    )
    op.create_table(
        "tokens",
        sa.Column("number", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("digest", sa.Text(), nullable=False, unique=True),
        sa.Column("user_name", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("created_at", sa.Text(), nullable=False),
        sa.Column("revoked_at", sa.Text(), nullable=False),
    )
    for name in ("sessions", "links"):
        op.create_table(
            name,
            sa.Column("digest", sa.Text(), primary_key=True),
            sa.Column("user_name", sa.Text(), nullable=False),
            sa.Column("expires_at", sa.Text(), nullable=False),
        )
