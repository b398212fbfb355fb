"""The public calls. Each checks its input, hands a procedure to the engine and builds a result."""
