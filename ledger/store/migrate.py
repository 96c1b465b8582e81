"""Running the Alembic migrations. Only imported when a ledger is created or upgraded."""

from __future__ import annotations

import threading
from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection

_PACKAGE = Path(__file__).parent.parent
# Alembic keeps the running migration in a module-level variable.
_ONE_AT_A_TIME = threading.Lock()


def scripts() -> Path:
    """Inside the package once installed; beside it in a checkout."""
    installed = _PACKAGE / "migrations"
    return installed if installed.is_dir() else _PACKAGE.parent / "migrations"


def migrate(connection: Connection, target: str) -> None:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(scripts()).replace("%", "%%"))
    with _ONE_AT_A_TIME:
        command.upgrade(config, target)
