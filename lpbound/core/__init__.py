"""The inner ring, which is one solve: payoff + facts → moment problem → search → check both sides → Bound."""
