"""From purchasers' to producers' prices, and the residuals that follow."""
