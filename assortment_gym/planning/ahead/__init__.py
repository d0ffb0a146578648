"""Planning for known attractions where orders take time and units age."""
