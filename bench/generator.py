"""Small, well-formed newLISP programs, made from a seed.

A program is a list of steps, each a form and the context that it is read in. Every name ends in `@`, which
stands for the program's number, so that one process can run many.
"""

import random
import re
from collections.abc import Callable

Form = str | list["Form"]
Step = tuple[str, Form]

TOKEN = re.compile(r"""[()']|"[^"]*"|[^\s()']+""")
MAX_DEPTH = 4

# What each program may use. Only those that it names are run.
SET_UP = {
    "i@": "(set 'i@ 1)",
    "j@": "(set 'j@ 5)",
    "s@": """(set 's@ "héllo")""",
    "t@": """(set 't@ "ab ab")""",
    "l@": "(set 'l@ '(3 1 2 1))",
    "m@": "(set 'm@ '(7 8 9))",
    "n@": "(set 'n@ '((1 2 3) (4 5 6) (7 8 9)))",
    "al@": """(set 'al@ '((1 (2 1 3)) (2 "two") (3 30)))""",
    "ar@": "(set 'ar@ (array 3 '(4 2 6)))",
    "D@": "(set 'D@:D@ '(5 3 4))",
    "T@": """(set 'T@:T@ "text")""",
    "H@": """(begin (new Tree 'H@) (H@ "l" '(2 1 0)) (H@ "s" "str") (H@ "i" 4))""",
    "A@": """(eval-string "(set 'l '(6 4 5) 's {abc} 'i 2) (constant 'k 9) (define (g (x 1)) (inc i x))
        (define (f x) (list x i (g) 'q)) (define-macro (m x) (list x (eval x)))" (sym "A@"))""",
    "c@": "(set 'c@ A@)",
    "K@": """(begin (new Class 'K@) (eval-string "(define (get n) (self n)) (define (bump) (inc (self 1)))
        (define (add! x) (push x (self 2) -1)) (define (inner) (:bump (self 3)))" K@))""",
    "o@": "(set 'o@ (K@ 1 '(2 3) (K@ 4 '(5))))",
    "id@": "(define (id@ x) x)",
}

# Each sort of expression, and the ways to write one. A word in capitals is a sort. The first way ends recursion.
GRAMMAR = {
    "N": "0 | 1 | 2 | 3 | 7 | -1",
    "AT": "0 | 1 | -1 | 2 | -2",
    "BOOL": "true | nil | (> j@ 2) | '() | 0",
    "TEXT": '"x" | "ab" | "" | "é" | "l"',
    "ITEMS": "'(1 2) | '() | '(9 8 7) | '(1 (2 1)) | (list N N) | (sequence 1 3)",
    "ATOM": "N | TEXT | 'a@ | nil | true | 1.5 | ITEMS | 'A@:i | A@ | ''a@",
    "ANY": """ATOM | TEXT | N | ITEMS | 2.0 | 10000000000000000000000L | (fn (x) x) | (lambda-macro (x) x) | D@
        | 'D@:D@ | o@ | '(a@ "b" 1.5 (A@:i 'c)) | "a\\n{b}" | (sym "two words") | 'nil""",
    "TEST": """atom? | list? | string? | number? | null? | nil? | true? | zero? | lambda? | macro? | context?
        | quote? | not""",
    "COMPARE": "= | != | < | >=",
    "FUNCTION": "id@ | list | A@:f | c@:f | A@:m | (fn () (args)) | (curry list 1) | (lambda-macro (x) x) | K@",
    "FUNCTION!": "id@ | A@:f | A@:m | (fn (x) 1 x)",
    "INT!": """i@ | j@ | (LIST! AT) | (nth AT LIST!) | (first LIST!) | (last LIST!) | (n@ AT AT) | (n@ '(1 1))
        | (nth '(0 1) n@) | (lookup 3 al@) | (ar@ AT) | (H@ "i") | A@:i | c@:i | (D@ AT) | (context A@ "i")
        | (eval 'i@) | (if BOOL INT! INT!) | (begin INT!) | (o@ 1) | (setq i@ N) | (set 'j@ N) | (inc INT!)
        | (++ INT!) | (setf INT! N) | (id@ INT!) | (cond (BOOL INT!) (true INT!)) | (case 1 (1 INT!)) | (or INT! 0)
        | (and true INT!) | (when true INT!) | (apply set '(i@ 4)) | (eval (sym "i" A@))""",
    "LIST!": """l@ | m@ | (n@ AT) | (nth AT n@) | (first n@) | (last n@) | (lookup 1 al@) | (assoc 3 al@) | D@:D@
        | (H@ "l") | A@:l | c@:l | (context A@ "l") | (default D@) | (eval 'l@) | (o@ 2) | (if BOOL LIST! LIST!)
        | (begin N LIST!) | (unless nil LIST!) | (if-not nil LIST! m@) | (or LIST! m@) | (setq m@ '(4 6 5))
        | (set 'l@ '(4 6 5)) | (push N LIST!) | (push N LIST! -1) | (sort LIST!) | (reverse LIST!) | (rotate LIST!)
        | (extend LIST! '(1 2)) | (replace 1 LIST! 0) | (id@ LIST!) | (copy LIST!) | '(3 2 1) | (let (x@ 1) LIST!)
        | (catch LIST!) | (apply first '(((1 2 3)))) | (rest n@) | (H@ "l" '(3 4 5))""",
    "DATA!": "LIST! | LIST! | LIST! | D@ | n@",
    "STRING!": """s@ | t@ | (lookup 2 al@) | (H@ "s") | A@:s | c@:s | T@:T@ | (eval 's@) | (if BOOL STRING! t@)
        | (begin STRING!) | (setq t@ "abc") | (push "p" STRING!) | (extend STRING! "e") | (id@ STRING!)
        | (replace "a" STRING! "A") | "literal" | (context A@ "s")""",
    "CHANGE": """(inc INT!) | (dec INT! N) | (++ INT! N) | (-- INT!) | (setf INT! N) | (setf INT! (+ $it N))
        | (setf LIST! ITEMS) | (setf LIST! (cons 0 $it)) | (setf (DATA! AT) ATOM) | (setf (nth AT DATA!) ATOM)
        | (push ATOM DATA!) | (push ATOM DATA! AT) | (push N n@ AT AT) | (push N n@ '(1 1)) | (pop DATA!)
        | (pop DATA! AT) | (pop n@ AT AT) | (pop-assoc N al@) | (pop-assoc '(1 2) n@) | (sort DATA!)
        | (sort DATA! >) | (sort DATA! (fn (x@ y@) (> x@ y@))) | (sort ar@) | (reverse DATA!) | (reverse ar@)
        | (rotate DATA! AT) | (extend DATA! ITEMS ITEMS) | (replace N DATA!) | (replace N DATA! ATOM)
        | (replace N DATA! (+ $it 1) <) | (replace '(? 5 *) n@ (reverse $it) match) | (set-ref N DATA! ATOM)
        | (set-ref-all N DATA! (list $it)) | (swap i@ (DATA! AT)) | (swap (l@ AT) (m@ AT)) | (swap (n@ 0) (n@ 1))
        | (swap s@ LIST!) | (setf (STRING! AT) TEXT) | (setf (first STRING!) TEXT) | (setf (last STRING!) TEXT)
        | (push TEXT STRING! AT) | (pop STRING!) | (pop STRING! AT 2) | (extend STRING! TEXT)
        | (write STRING! TEXT) | (write-line STRING! TEXT) | (replace "l" STRING! TEXT)
        | (replace "[a-e]" STRING! (upper-case $0) 0) | (rotate t@ AT) | (reverse t@) | (push TEXT T@)
        | (extend T@ TEXT) | (setf (T@ AT) TEXT) | (setf (assoc 2 al@) ITEMS) | (H@ "k" ATOM) | (H@ "i" (+ $it 1))
        | (H@ "s" nil) | (H@ '(("a" 1) ("i" 2))) | (push N u@) | (inc u@) | (extend u@ ITEMS)
        | (bind '((i@ 8) (u@ (1)))) | (map set '(i@ j@) ITEMS) | (apply push '(1 (2 3))) | (apply setq '(i@ 6))
        | (:bump o@) | (:add! o@ ATOM) | (:inner o@) | (:bump (o@ 3)) | (:get o@ AT) | (map (curry :get) (list o@))""",
    "SYMBOL": """'A@:f | 'A@:g | 'A@:i | 'A@:l | 'A@:k | 'A@:m | 'i@ | 'u@ | (sym "z" A@) | (sym "i" c@) | 'D@:D@
        | (sym "none" A@ nil) | 'c@:i | (sym 7 A@)""",
    "CONTEXT": "A@ | c@ | D@ | H@ | K@ | B@",
    "NAMES": """(new CONTEXT 'B@) | (new CONTEXT B@ BOOL) | (new A@ D@) | (def-new SYMBOL 'B@:f)
        | (def-new SYMBOL 'B@:B@) | (def-new SYMBOL (sym "w" D@)) | (delete SYMBOL) | (delete SYMBOL true)
        | (delete 'B@) | (delete 'H@) | (B@:f N) | (B@:g) | (B@ N) | B@:i | B@:k | (set 'B@:k N) | (A@:f N)
        | (c@:f ATOM) | (A@:m (+ 1 2)) | (c@:m i@) | (symbols CONTEXT) | (symbol? SYMBOL) | (protected? SYMBOL)
        | (global? SYMBOL) | (term SYMBOL) | (prefix SYMBOL) | (eval SYMBOL) | (set SYMBOL ATOM)
        | (constant 'k@ ATOM) | (set 'k@ N) | (global 'i@) | (constant (global 'g@) N) | (context? CONTEXT)
        | (context? CONTEXT "i") | (context CONTEXT "v" ATOM) | (default CONTEXT) | (context)
        | (dotree (x@ CONTEXT) (print x@ " ")) | (set 'c@ CONTEXT) | (string SYMBOL) | (print SYMBOL " " A@:f)
        | (let (c@ CONTEXT) (list c@:i c@:l)) | ((fn (x@) (push 1 x@)) D@) | (length D@) | (apply + D@) | (H@)
        | (source SYMBOL) | (source 'A@) | (eval-string (source SYMBOL)) | (eval-string (source 'H@))
        | (begin (save "saved" 'A@ 'l@) (set 'l@ 0 'A@:i 0) (load "saved") l@)
        | (eval-string "(list 'i i)" CONTEXT) | (read-expr "(i car A@:i)" CONTEXT)
        | (list (= SYMBOL SYMBOL) (= CONTEXT CONTEXT)) | (map symbol? '(nil a@ true))""",
    "CODE": """CHANGE | CHANGE | NAMES | VALUE | (begin CODE CODE) | (catch (begin CODE (throw ATOM) CODE))
        | (list (catch CODE 'r@) (if (string? r@) 0 r@)) | (let (i@ N l@ ITEMS) CODE (list i@ l@))
        | (letn (x@ N y@ x@) CODE y@) | (local (j@ m@) (set 'j@ 3 'm@ '(1 2 3)) CODE) | (dotimes (x@ 2) CODE)
        | (dolist (x@ ITEMS) CODE (list x@ $idx)) | ((fn (l@) CODE l@) ITEMS) | (eval 'CODE) | (if BOOL CODE CODE)
        | (letex (x@ ATOM) '(x@ (x@ 'x@) CODE)) | (letex (x@ 'CODE) x@) | (eval (expand 'CODE '((j@ i@))))
        | ((lambda-macro (x@) (eval x@) (list x@ (args))) CODE N) | (begin (define (p@) CODE) (p@) (p@) p@)
        | (begin (define-macro (q@ x@) (list (eval x@) (eval x@))) (q@ CODE))
        | (begin (set 'e@ 'CODE) (eval e@) (eval e@) e@) | (map (fn (x@) CODE) '(1 2)) | (for (x@ 1 2) CODE)
        | (silent CODE) | (begin (define (p@ (x@ CODE)) x@) (p@))""",
    "VALUE": """ATOM | INT! | LIST! | STRING! | (expand '(i@ (j@ l@)) 'i@ 'l@)
        | (expand '(a@ b@) '((a@ ATOM)) BOOL) | (expand D@ '((5 1))) | (apply list ITEMS 2) | (map DATA! '(0 1))
        | (map ''(a@ b@) '(1 0)) | (AT 2 DATA!) | (ref N DATA!) | (ref-all N DATA!) | (find N DATA!) | (flat DATA!)
        | (append DATA! ITEMS) | (cons ATOM DATA!) | (select DATA! '(0 1)) | (filter number? DATA!)
        | (unique DATA!) | (member N DATA!) | (count ITEMS DATA!) | (match '(? *) DATA!) | (unify '(X Y) ITEMS)
        | (chop DATA!) | (explode DATA! 2) | (index number? DATA!) | (string ATOM ATOM) | (= ATOM ATOM)
        | (push '(inc i@) id@ 1) | (setf (id@ 0) '(x (y 2))) | (last id@) | (append id@ '(N)) | (cons '(x) (fn N))
        | ((curry list ATOM) N) | (expand (fn (x) (+ x i@)) 'i@) | (if ATOM $it 0) | (TEST ANY) | (COMPARE ANY ANY)
        | (sort (list ANY ANY ANY)) | (length ANY) | (string ANY) | (begin (set 'v@ ANY) (source 'v@))
        | (begin (set 'v@ ANY) (eval-string (source 'v@)) v@) | (dup ANY 2) | (begin (print ANY) (println ANY) 0)
        | (cons ANY ANY) | (find ANY (list ANY ANY)) | (case ANY (1 1) (nil 2) (true 3))
        | (assoc ANY (list (list ANY 1))) | (unique (list ANY ANY)) | (flat (list ANY ANY)) | (eval ANY)
        | (int ANY 0) | (ref ANY (list ANY ANY)) | (apply FUNCTION (list ANY)) | (map FUNCTION (list ANY ANY))
        | (FUNCTION ANY ANY) | (filter FUNCTION (list ANY ANY)) | (letex (x@ ANY) '(x@ 'x@)) | (expand ANY 'i@)
        | (catch (throw ANY)) | (first FUNCTION!) | (rest FUNCTION!) | (nth 1 FUNCTION!) | (1 FUNCTION!)
        | (reverse (copy FUNCTION!)) | (append '(1) FUNCTION!) | (select FUNCTION! 0) | (member 'x FUNCTION!)
        | (ref 'x FUNCTION!) | (map string FUNCTION!) | (set-ref 'x FUNCTION! 'y) | (replace 'x FUNCTION! 1)
        | (pop FUNCTION! -1) | (chop FUNCTION!) | (flat FUNCTION!) | (extend FUNCTION! '(1))
        | (filter list? FUNCTION!) | (explode FUNCTION!) | (dolist (x@ FUNCTION!) x@) | (quote? ''a@)
        | (empty? DATA!) | (difference DATA! ITEMS) | (array-list ar@)""",
}


def parse(text: str) -> Form:
    """A quote becomes a list that starts with `'`."""
    tokens = TOKEN.findall(text)[::-1]

    def form() -> Form:
        token = tokens.pop()
        if token == "'":
            return ["'", form()]
        if token != "(":
            return str(token)
        items = []
        while tokens[-1] != ")":
            items.append(form())
        tokens.pop()
        return items

    return form()


def written(form: Form) -> str:
    if isinstance(form, str):
        return form
    if len(form) == 2 and form[0] == "'":
        return "'" + written(form[1])
    return "(" + " ".join(map(written, form)) + ")"


WAYS = {sort: [parse(way) for way in ways.split("|")] for sort, ways in GRAMMAR.items()}


def grow(form: Form, depth: int, choose: Callable[[list[Form]], Form]) -> Form:
    if not isinstance(form, str):
        return [grow(item, depth, choose) for item in form]
    if form in ("p@", "q@", "e@"):
        # newLISP frees the code that it is running if that is defined anew.
        return f"{form[0]}{depth}@"
    ways = WAYS.get(form)
    return form if ways is None else grow(choose(ways) if depth < MAX_DEPTH else ways[0], depth + 1, choose)


def program(seed: int) -> list[Step]:
    chance = random.Random(seed)
    return [
        (chance.choice(["MAIN"] * 7 + ["P@"]), grow("CODE", chance.choice([0, 1, 1]), chance.choice))
        for _ in range(chance.randint(1, 3))
    ]


def set_up(text: str) -> list[str]:
    """The names that the text needs, in the order in which they are made."""
    needed = set(re.findall(r"\w+@", text))
    needed |= {"A@"} if "c@" in needed else set()
    needed |= {"K@"} if "o@" in needed else set()
    return [name for name in SET_UP if name in needed]
