"""Events in, actions out: where sessions, ORFs and routing meet. Nothing here does I/O."""
