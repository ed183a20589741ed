"""What people read about a verified result: terminal text, HTML, Markdown, tables and JUnit."""
