"""EMG from any amplifier, over Lab Streaming Layer: the bridge process, and `control`'s end of it."""
