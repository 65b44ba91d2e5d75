"""What is kept and shown of a run: the log, the HTML page and the video."""
