"""E1.31, streaming ACN: `packets` parses, `input` receives, and `groups` joins multicast."""
