"""A split-step simulation, which shares no NLI code with the integral."""
