"""The ptlshelf REST command: `commands` parses, and `input` serves HTTP."""
