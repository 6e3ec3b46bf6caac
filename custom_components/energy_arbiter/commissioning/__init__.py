"""Runs commissioning tests for the owner, tells what they found, and applies that."""
