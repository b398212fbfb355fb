"""The public calls. Each checks its input, hands a kernel to the engine and builds a result."""
