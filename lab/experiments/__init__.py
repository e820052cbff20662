"""Traffic and failures in a lab or in virtual time: one run, a sweep, or a comparison."""
