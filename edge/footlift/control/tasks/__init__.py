"""Starting, running and recording tasks, and training a model from one."""
