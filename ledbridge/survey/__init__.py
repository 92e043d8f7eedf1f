"""For `ledbridge init`: `ears` listens, `boards` searches, and `draft` writes a config."""
