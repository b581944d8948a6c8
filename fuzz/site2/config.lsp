; libFuzzer notices a hang by itself.
(set 'DF:EDITION 2 'DF:REQUEST_TIMEOUT nil)
