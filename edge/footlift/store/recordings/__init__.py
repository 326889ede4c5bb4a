"""Reading and writing recordings, and what is kept beside each."""
