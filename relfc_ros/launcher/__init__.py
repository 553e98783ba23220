"""Starting nodes: which ones a scenario needs, their processes, and building their messages."""
