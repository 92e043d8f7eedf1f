"""The config file: `document` reads YAML, `blocks` validates each part, `loader` the whole."""
