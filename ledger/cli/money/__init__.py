"""The commands for money: what is due, orders, the bank, and postings."""
