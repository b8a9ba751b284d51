"""What every endpoint shares: tokens, exact numbers, errors, pages, filters and retries."""
