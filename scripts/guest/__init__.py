"""The qemu guest of scripts/test-nic."""
