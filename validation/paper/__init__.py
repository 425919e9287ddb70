"""Section 7 of Lam and Mottet, *Tail Analysis without Parametric Models: A Worst-case Perspective*."""
