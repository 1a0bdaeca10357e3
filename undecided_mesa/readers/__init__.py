"""Users' files in, graphs and tables out."""
