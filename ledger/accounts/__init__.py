"""Postings for the accountant, and the trail for the auditor. Both are derived."""
