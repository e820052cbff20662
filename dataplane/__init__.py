"""The wire format, the coding engine and the agent that runs it on a host."""
