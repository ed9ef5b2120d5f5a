"""Repeated loading: jumps over cycles, and the counting of fatigue."""
