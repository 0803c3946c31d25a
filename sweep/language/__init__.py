"""What a study writes as text: numbers with units, and expressions."""
