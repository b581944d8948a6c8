(module "dragonfly.lsp")
(DF:activate-plugin "json")
(define (again text) (print (Json:write (Json:read text))) 'ok)
(again "[{},[],[[\"a\",1]],{\"a\":[]},null,false,true]") ;=> [{},[],[["a",1]],{"a":[]},null,false,true]ok
(again "[123456789012345678901234567890,-9223372036854775809,1.0,0.1]") ;=> [123456789012345678901234567890,-9223372036854775809,1.0,0.1]ok
(set 'v (Json:read "{\"a\": {\"b\": [1, false, {\"c\": null}]}, \"t\": true}"))
(list (Json:get v "a" "b" 0) (Json:get v "a" "b" 1) (Json:get v "a" "b" -1 "c") (Json:get v "t") (Json:get v "t" "x") (Json:get nil "x")) ;=> (1 nil nil true nil nil)
(define (show value) (print (Json:write value)) 'ok)
(show (list (Json:object) (Json:array '()) (Json:array '(("a" 1))) (Json:object "k" nil))) ;=> [{},[],[["a",1]],{"k":null}]ok
(show (map Json:bool '(nil 0 1 "" "x" false ()))) ;=> [false,false,true,true,true,false,false]ok
(show (Json:get v "a")) ;=> {"b":[1,false,{"c":null}]}ok
(Json:time 1455765776.637) ;=> "2016-02-18T03:22:56.637Z"
(Json:read "{\"a\": 1,}") ;=> ERR: user error : Json:read: the text is not JSON: key must be a string at line 1 column 9
(Json:read 5) ;=> ERR: user error : Json:read: text must be a string, not 5; it takes (Json:read text)
(Json:object "a") ;=> ERR: user error : Json:object: the key "a" has no value; it takes (Json:object key value ...)
(Json:write (div 1 0)) ;=> ERR: user error : Json:write: JSON cannot hold inf; it takes (Json:write value)
