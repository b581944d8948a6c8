; mysql.lsp, with a server at `port`.
(module "mysql.lsp")
(list (MySQL:init) (MySQL:query "SELECT 1") (MySQL:error)) ;=> (true nil "there is no connection; call MySQL:connect first")
(list (MySQL:connect (string "127.0.0.1:" port) "tester" "" "absent") (true? (find "Unknown database 'absent'" (MySQL:error)))) ;=> (nil true)
(env "MYSQL_TCP_PORT" port)
(list (MySQL:connect "127.0.0.1" "tester" "" "app") (MySQL:error)) ;=> (true "")
(MySQL:query "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, price DECIMAL(5,2), day DATE, note BLOB);") ;=> true
(MySQL:query "insert into t values (NULL, 3.5, '2020-01-02', 'a?')") ;=> 1
(list (MySQL:query " INSERT INTO t (price) VALUES (1), (2)") (MySQL:inserted-id) (MySQL:affected-rows)) ;=> (2 2 2)
(list (MySQL:query "SELECT * FROM t") (MySQL:num-rows) (MySQL:num-fields) (MySQL:inserted-id)) ;=> (true 3 4 0)
(MySQL:fetch-row) ;=> ("1" "3.50" "2020-01-02" "a?")
(list (MySQL:fetch-all) (MySQL:fetch-row)) ;=> ((("2" "1.00" nil nil) ("3" "2.00" nil nil)) nil)
(list (MySQL:data-seek 2) (first (MySQL:fetch-row)) (MySQL:data-seek 9) (MySQL:fetch-row)) ;=> (true "3" true nil)
(list (MySQL:query "SELECT id, day FROM t WHERE 0") (MySQL:fetch-all) (MySQL:num-fields)) ;=> (true nil 2)
(list (MySQL:query "SELECT * FROM u") (MySQL:error) (MySQL:affected-rows)) ;=> (nil "Table 'app.u' doesn't exist" -1)
(list (MySQL:query "SELECT 1; DROP TABLE t") (MySQL:tables)) ;=> (nil (("t")))
(true? (member '("app") (MySQL:databases))) ;=> true
(first (MySQL:fields "app.t")) ;=> ("id" "int(11)" "NO" "PRI" nil "auto_increment")
(MySQL:fields "t WHERE 0") ;=> nil

(setq odd "a'b\"c\\d\n\r\026\000e%é")
(define (survives? text)
  (MySQL:query (append "SELECT '" (MySQL:escape text) "'"))
  (= (MySQL:fetch-row) (list text)))
(list (MySQL:escape "a'\n") (survives? odd)) ;=> ("a\\'\\n" true)
(list (MySQL:query "SET sql_mode = 'NO_BACKSLASH_ESCAPES'") (survives? odd)) ;=> (true true)
(begin (spawn 'result (MySQL:query "SELECT 1")) (sync 60000) (list result (survives? "a"))) ;=> (nil true)
(list (MySQL:close-db) (MySQL:query "SELECT 1")) ;=> (true nil)
