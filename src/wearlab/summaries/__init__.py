"""What predictions add up to: events, strides and days."""
