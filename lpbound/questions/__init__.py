"""The middle ring: questions that are each a short loop over one solve."""
