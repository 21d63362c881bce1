"""How often a method makes each choice."""
