//! Random requests, written as Lisp that notes the result of each step.

use fastrand::Rng;

use crate::database::fixture::{Backend, Database};

/// Each note is a line: what was done, to which mark, whether it has succeeded, and if not why.
pub(super) const HELPERS: &str = r#"
(define (note what mark result)
  (append-file notes (string what " " mark " " (true? result) " " (if result "" (replace "\n" (last (db:last-error)) " ")) "\n"))
  result)
(define (nested work)
  (note "enter" 0 true)
  (note "leave" 0 (catch (db:transaction (fn () (work) (note "returned" 0 true))) 'thrown))
  (check 0 (or (= thrown true) (starts-with thrown "ERR: user error"))))
(define (check what right?) (unless right? (note "wrong" what true)))
(define (insert mark)
  (note "insert" mark (x "INSERT INTO entries (mark, label, amount) VALUES (?, ?, ?)" (list mark (string "L" mark) (string mark)))))
(define (create mark)
  (let (row (create-dbobj db "entries" (list (list "mark" mark) (list "label" (string "L" mark)) (list "amount" mark))))
    (when (note "insert" mark row) (check mark (= (list (row:mark) (row:label)) (list mark (string "L" mark)))))))
(define (look mark)
  (let (rows (assoc-rows-with-db db "SELECT * FROM entries WHERE mark = ?" (list mark)))
    (when (note "read" mark (list? rows))
      (check mark (= (map (curry lookup "label") rows) (list (string "L" mark)))))))
(define (look-at-names)
  (let (rows (assoc-rows-with-db db "SELECT * FROM shuffled"))
    (when (note "read" 0 (list? rows))
      (dolist (row rows) (check 0 (for-all (fn (pair) (= (pair 0) (pair 1))) row))))))
"#;

const MAX_DEPTH: usize = 3;

pub(super) struct Writer<'a> {
    pub(super) database: &'a Database,
    pub(super) random: Rng,
    pub(super) next_mark: u64,
    /// Rows that are known to be committed, and that nothing has been done to since.
    pub(super) settled: Vec<u64>,
}

impl Writer<'_> {
    pub(super) fn request(&mut self) -> String {
        let mut code = self.steps(0);
        match self.random.u8(..12) {
            0 => code += &format!(r#"(when (note "begin" 0 (x "BEGIN")) {})"#, self.steps(1)),
            1 => code += "(throw-error 1)",
            _ => {}
        }
        code
    }

    fn steps(&mut self, depth: usize) -> String {
        let reconnect = if depth == 0 { "(set 'db (or (app-db) (exit)))" } else { "" };
        (0..self.random.usize(1..6)).map(|_| format!("{reconnect}{}\n", self.step(depth))).collect()
    }

    fn mark(&mut self) -> u64 {
        self.next_mark += 1;
        self.next_mark
    }

    fn step(&mut self, depth: usize) -> String {
        let (database, is_server) = (self.database, self.database.backend != Backend::Sqlite);
        let run =
            |what: &str, mark: u64, sql: &str| format!(r#"(note "{what}" {mark} (x {sql:?}))"#);
        let insert = |mark| {
            format!(
                "INSERT INTO entries (mark, label, amount) VALUES ({mark}, 'L{mark}', '{mark}')"
            )
        };
        let refused = "INSERT INTO entries (mark) VALUES (-1)";
        match self.random.u8(..100) {
            0..20 => format!("(insert {})", self.mark()),
            20..27 => format!("(create {})", self.mark()),
            27..32 if let Some(mark) = self.settled.pop() => run(
                "bump",
                mark,
                &format!("UPDATE entries SET hits = hits + 1 WHERE mark = {mark}"),
            ),
            32..36 if let Some(mark) = self.settled.pop() => {
                run("delete", mark, &format!("DELETE FROM entries WHERE mark = {mark}"))
            }
            36..42 if let Some(mark) = self.settled.pop() => format!("(look {mark})"),
            42..46 => run("fail", 0, refused),
            46..48 => run("fail", 0, "SELECT nothing FROM entries"),
            // The database ends the transaction: by a trigger, or for a deadlock.
            48..52 if !is_server => run("fail", 0, "INSERT INTO entries (mark) VALUES (0)"),
            48..56 if depth > 0 => {
                let first = self.random.u8(..2);
                let lock =
                    |id| run("read", 0, &format!("UPDATE counters SET n = n + 1 WHERE id = {id}"));
                format!("{} (sleep 3) {}", lock(first), lock(1 - first))
            }
            56..58 if is_server => run(
                "fail",
                0,
                database.pick(
                    "",
                    "SELECT pg_terminate_backend(pg_backend_pid())",
                    "KILL CONNECTION_ID()",
                ),
            ),
            58..62 if is_server && depth == 0 => {
                let mark = self.mark();
                match self.random.bool() {
                    true => run("insert", mark, &format!("BEGIN; {}; COMMIT", insert(mark))),
                    false => run("fail", 0, &format!("BEGIN; {}; {refused}; COMMIT", insert(mark))),
                }
            }
            62..78 if depth < MAX_DEPTH => {
                let (steps, throws) = (self.steps(depth + 1), self.random.u8(..4) == 0);
                format!("(nested (fn () {steps} {}))", if throws { "(throw-error 1)" } else { "" })
            }
            78..86 if depth == 0 => {
                let (steps, commits) = (self.steps(1), self.random.u8(..4) != 0);
                let commit = if commits { run("commit", 0, "COMMIT") } else { "nil".to_owned() };
                format!(
                    r#"(when (note "begin" 0 (x "BEGIN")) {steps} (or {commit} (note "rollback" 0 (or (x "ROLLBACK") true))))"#
                )
            }
            86 => "(exit)".to_owned(),
            87 => r#"(Response:redirect "/")"#.to_owned(),
            _ => "(look-at-names)".to_owned(),
        }
    }
}
