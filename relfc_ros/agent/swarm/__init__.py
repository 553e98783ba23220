"""What robots agree on over the radio: links, the frame, places, notices and stops."""
