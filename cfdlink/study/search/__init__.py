"""The search for the best wall in an envelope. Each batch of its trials is a study in one and the same folder."""
