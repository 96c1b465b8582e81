"""What is paid and collected."""
