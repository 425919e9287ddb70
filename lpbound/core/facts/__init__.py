"""What is known about X: a tail or a family of whole distributions, and further constraints on either."""
