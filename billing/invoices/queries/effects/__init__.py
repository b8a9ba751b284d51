"""What each action that makes a document or posts to a ledger will do. Pages show it, and the action does just that."""
