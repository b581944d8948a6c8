; libFuzzer notices a hang by itself.
(set 'Dragonfly:REQUEST_TIMEOUT nil)
