"""An interior-point method that generates its rows as it goes."""
