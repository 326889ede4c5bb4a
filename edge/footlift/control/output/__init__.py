"""The output's state, what it needs before pulses, and what ends them."""
