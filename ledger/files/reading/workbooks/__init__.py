"""Workbooks of Excel and LibreOffice, as rows."""
