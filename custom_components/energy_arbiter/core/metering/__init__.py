"""What the meters say once our own, delayed, effect on them is taken out."""
