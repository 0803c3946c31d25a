"""`sweep explore`: a page on which one design of a study is moved by hand, and solved at every move."""
