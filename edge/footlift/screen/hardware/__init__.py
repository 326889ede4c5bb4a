"""The display and its touch panels, through Kivy and the kernel."""
