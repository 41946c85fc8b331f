"""What every variant sees alike: prices, rates, actions' effects, and each member's state."""
