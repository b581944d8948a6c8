(module "dragonfly.lsp")
(DF:activate-plugin "token" "json")
(env "DRAGONFLY_SECRET" (dup "a" 32))
(set 'token (Token:sign "reset" '(7 "é" 1.5) 60))
(Token:verify "reset" token) ;=> (7 "é" 1.5)
(set 'odd "{\"a\":false,\"b\":{},\"c\":[[\"x\",1]],\"d\":[null,false]}")
(= odd (Json:write (Token:verify "a" (Token:sign "a" (Json:get (Json:read odd)) 60)))) ;=> true
(Json:get (Json:read (base64-dec (first (parse token ".")))) "alg") ;=> "HS256"
(map (curry Token:verify "reset") (list (chop token) (string token "A") "" nil 5 (Token:sign "login" 1 60) (Token:sign "reset" 1 -1))) ;=> (nil nil nil nil nil nil nil)
; The same claims, unsigned.
(Token:verify "reset" (string (trim (base64-enc "{\"alg\":\"none\"}") "" "=") "." ((parse token ".") 1) ".")) ;=> nil
(env "DRAGONFLY_SECRET" (dup "b" 32))
(Token:verify "reset" token) ;=> nil
(env "DRAGONFLY_OLD_SECRET" (dup "a" 32))
(Token:verify "reset" token) ;=> (7 "é" 1.5)
(list (true? (regex "^[A-Za-z0-9_-]{22}$" (Token:random))) (= (Token:random) (Token:random))) ;=> (true nil)
(Token:sign "reset" 1) ;=> ERR: user error : Token:sign: seconds is missing; it takes (Token:sign purpose value seconds)
