(set 'DF:EDITION 2)
