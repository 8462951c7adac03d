"""From syntax trees to one linked and checked rulebook."""
