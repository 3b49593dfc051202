"""The best dominant-strategy auction with no lottery. It gives each bidder a price for each bundle."""
