//! Names that people bring from other languages, and what to write for each.

const HABITS: &str = "\
car: first
cdr: rest
concat: append, or string
console.log echo display printf puts: print, or println
const var: set, or let
def defn defun function: (define (name parameter) ...)
defmacro: define-macro
else elif elseif: cond, with true for its last test
eq eq? equal equal? == ===: =
<> !== not=: !=
&&: and
||: or
foreach for-each each loop: (dolist (item items) ...)
implode: join
includes contains? in-array index-of strpos: find
len size strlen: length, or utf8len for characters
let*: letn
mapcar: map
parse-int parseInt intval: (int text nil 10)
parseFloat floatval: float
progn do: begin
range: sequence
reduce fold: (apply function items 2)
require import-file: load, or module
return: the value as the last expression; to leave early, throw inside a catch
set!: setq
split: parse
sprintf: format
str to-string toString: string
str-replace: replace
strtolower downcase lowercase: lower-case
strtoupper upcase uppercase: upper-case
substr substring: slice
switch: case
try: (catch expression 'result)
";

pub(super) fn instead_of(name: &str) -> Option<&'static str> {
    let name = name.replace('_', "-");
    let mut entries = HABITS.lines().filter_map(|line| line.split_once(": "));
    entries.find(|(names, _)| names.split(' ').any(|it| it == name)).map(|(_, ours)| ours)
}
