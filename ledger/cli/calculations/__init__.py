"""The commands for tariffs, tables, quotes and analyses."""
