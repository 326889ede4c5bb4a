"""What a page is described with. Nothing here needs Kivy."""
