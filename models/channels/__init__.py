"""Loss systems with unequal channels and three ways of routing (Zhernovyi, chapter 1)."""
