"""From a dated table to the numbers of each station."""
