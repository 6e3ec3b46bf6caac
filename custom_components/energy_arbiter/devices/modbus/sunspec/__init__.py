"""What the `sunspec` and `solaredge` profiles share."""
