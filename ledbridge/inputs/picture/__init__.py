"""The picture input: its `settings`, a `connection` for each grabber, and the `input` itself."""
