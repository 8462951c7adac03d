"""From meter and price files to exact series."""
