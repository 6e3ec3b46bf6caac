"""Numbered bids, their aggregation up a tree, and the clearing price."""
