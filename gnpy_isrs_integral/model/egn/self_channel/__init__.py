"""Terms C and D, and the folding of a sampled receiver inside one channel."""
