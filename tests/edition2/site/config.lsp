(set 'DF:EDITION 2 'DF:TRUSTED_ORIGINS '("https://friend.example"))
