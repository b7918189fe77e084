"""The helper process: its stdin/stdout loop, two dialects, control socket and metrics."""
