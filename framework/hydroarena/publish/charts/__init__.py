"""Describe charts as plain values, and draw them for web pages and for papers."""
