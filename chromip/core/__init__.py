"""What every floor uses: arrays, graphs, shapes of answers, errors and the clock."""
