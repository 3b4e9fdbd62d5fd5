"""What a recording and its predictions add up to: wear, events and days."""
