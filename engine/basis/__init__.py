"""What a tariff assumes: tables, laws, trends, interest, and the annuities that follow."""
