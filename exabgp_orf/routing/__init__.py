"""Tables, best path, reflection, Node Target, policy and export."""
