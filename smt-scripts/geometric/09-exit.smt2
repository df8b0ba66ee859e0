; exit at 7:16: on exit, the invariant is met by what follows
; unsat means that this holds
(set-logic ALL)
(declare-const v0_c Int)
(define-fun e1 () Int (ite (<= v0_c 1) (ite (<= v0_c 0) 1 0) 1))
(assert (= e1 1))
(assert (> 1 e1))
(check-sat)
