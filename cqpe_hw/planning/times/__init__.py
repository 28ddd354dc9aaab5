"""The times and shots of a plan: by the paper's rule, or within the life of a fading signal."""
