"""Volume conduction: lead fields, boundary elements and the regularised inverse."""
