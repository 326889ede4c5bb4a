"""What people ask of the unit, and whether they may."""
