"""What is stored of each patient: settings, evidence, dose and notes."""
