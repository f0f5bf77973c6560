"""How a scenario key is declared, and how its values are read. The scenario and the controllers both declare keys."""
