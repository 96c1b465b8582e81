"""The one reading layer: from a file as people save it to rows, numbers and dates."""
