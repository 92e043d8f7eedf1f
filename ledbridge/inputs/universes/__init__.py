"""The adapter round the universe receiver: its keys, its input, and the port that inputs share."""
