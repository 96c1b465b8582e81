"""What the commands share. `commands` says how one is written."""
