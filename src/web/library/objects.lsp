; Objective newLISP: the root class and reference counting.

(global 'new-class 'add-interface 'implements? 'retain 'release
        'autorelease 'push-autorelease-pool 'pop-autorelease-pool)

(context 'ObjNL)

(set '@super nil
     '@class ObjNL
     '@self ObjNL
     '@self-sym 'ObjNL
     '@interfaces (list ObjNL)
     '@rc 1
     '@instance-counter 0)

(define (ObjNL:ObjNL) true)

(define (dealloc))

(define (equals other)
  (= other @self))

; Parameters live here, or every object would get a copy of each.
(context Dragonfly)

(set '_class nil '_object nil '_pools '())

(define (new-class _name _super _interfaces)
  (let (_class (new (or _super ObjNL) (sym (term _name) MAIN)))
    (set '_class:@super (or _super ObjNL)
         '_class:@class _class
         '_class:@self _class
         '_class:@self-sym (sym (term _name) MAIN)
         '_class:@instance-counter 0)
    (dolist (_interface (or _interfaces '()))
      (add-interface _interface _class))
    (push _class _class:@interfaces)
    _class))

(define (add-interface _interface _object)
  (let (_class (eval _interface))
    (new _class _object)
    (set '_object:@interfaces (unique (append (or _class:@interfaces '()) (list _class) _object:@interfaces)))
    _object))

(define (implements? _interface _object)
  (and (context? _object) (member _interface (or _object:@interfaces '())) true))

(define (retain _object)
  (++ _object:@rc)
  _object)

(define (release _object)
  (if (< 0 (-- _object:@rc)) _object (deallocate _object)))

(define (push-autorelease-pool)
  (push '() _pools)
  true)

(define (autorelease _object)
  (unless _pools
    (throw-error "autorelease needs a pool: call push-autorelease-pool first"))
  (when _object (push _object (first _pools)))
  _object)

(define (pop-autorelease-pool)
  (unless _pools
    (throw-error "there is no autorelease pool to pop"))
  (dolist (_object (pop _pools))
    (when (context? _object) (release _object)))
  true)
