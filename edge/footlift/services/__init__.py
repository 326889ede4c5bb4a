"""Starting and supervising the unit's processes."""
