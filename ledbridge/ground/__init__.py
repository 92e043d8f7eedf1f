"""What every layer stands on: kinds of value, errors, notices, the log and the clock."""
