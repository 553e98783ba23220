"""Makes a log of the messages in bags. The package `bags` reads and writes the files themselves."""
