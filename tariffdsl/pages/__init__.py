"""Self-contained HTML pages, with their charts as inline SVG."""
