"""A study's result: the change from baseline, with the patient as the sample."""
