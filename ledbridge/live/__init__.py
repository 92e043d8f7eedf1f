"""What changes while the bridge runs: a user's controls, and the monitor's rates and health."""
