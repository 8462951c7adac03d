"""From the times written in a table to the instants at which its intervals start."""
