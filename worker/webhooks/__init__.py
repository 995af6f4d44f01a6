"""Sending events to webhooks: where they may go, how they are signed, and the retries."""
