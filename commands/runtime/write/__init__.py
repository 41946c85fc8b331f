"""How facts get into an index: from the input through the gate, or through a vote."""
