from customers.moved import serve_old_names

serve_old_names()
