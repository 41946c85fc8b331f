"""How files spell things: numbers, dates, codes, headers and phrases."""
