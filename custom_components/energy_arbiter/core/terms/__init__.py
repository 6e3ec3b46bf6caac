"""The values that the pipeline's stages hand to each other."""
