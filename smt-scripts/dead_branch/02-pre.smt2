; pre at 3:5: `pre` entails the expectation at the start
; unsat means that this holds
(set-logic ALL)
(declare-const v0_y Int)
(define-fun e1 () Int (ite (<= v0_y 0) 0 1))
(declare-const v1_x Int)
(define-fun e2 () Int (ite (<= v1_x 149) 0 1))
(define-fun e3 () Int (ite (<= v0_y 0) e2 1))
(assert (> e1 e3))
(check-sat)
