"""For `ledbridge init`: `ears` listens, `senders` keeps count, and `draft` writes a config."""
