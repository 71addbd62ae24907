"""What logs and live robots share: episodes, the fields of messages, differences and repairs."""
