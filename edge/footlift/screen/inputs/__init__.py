"""What the screen learns from: fingers, `control`, the data folder and the Wi-Fi."""
