"""Studies: many fits, run as resumable tasks (`runner`), and summed up in one `Study`."""
