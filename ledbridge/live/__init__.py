"""Rates, health, supplies, and the sender that each clock follows."""
