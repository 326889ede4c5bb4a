"""Who is being treated, and what is known of them."""
