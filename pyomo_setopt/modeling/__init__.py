"""Everything that touches a Pyomo model. Its folders each do one job, and export their own."""
