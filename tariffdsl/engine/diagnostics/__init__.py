"""What is said about a bill: missing and unused inputs, likely slips, and the trace of each step."""
