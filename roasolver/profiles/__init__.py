"""The optimal revenue under dominant-strategy incentives and ex-post participation."""
