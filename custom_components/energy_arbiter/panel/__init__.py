"""Serves the sidebar panel and the card in `frontend/`, and feeds them."""
