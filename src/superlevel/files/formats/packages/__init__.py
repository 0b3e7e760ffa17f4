"""SAS, Stata and SPSS."""
