"""What people read of a season's volume: its hindcast by issue month, and its outlook."""
