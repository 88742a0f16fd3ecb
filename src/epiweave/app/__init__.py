"""The browser app: it edits a study and shows the report's own tables and charts. Its routes are private."""
