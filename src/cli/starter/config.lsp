; Runs once, at start. Every other setting has a default.
(set 'DF:EDITION 2)
