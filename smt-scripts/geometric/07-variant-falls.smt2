; variant-falls at 7:15: the variant falls with the stated probability
; unsat means that this holds
(set-logic ALL)
(declare-const v0_v0 Int)
(assert (>= v0_v0 0))
(assert (<= v0_v0 2))
(define-fun e1 () Real (ite (<= v0_v0 1) (ite (<= v0_v0 0) 0.0 (/ 1.0 2.0)) 1.0))
(declare-const v1_c Int)
(define-fun e2 () Int (ite (<= v0_v0 1) (ite (<= v0_v0 0) 0 1) 0))
(define-fun e3 () Int (ite (<= v1_c 1) (ite (<= v1_c 0) 0 e2) 0))
(assert (= e3 1))
(assert (> (/ 1.0 2.0) e1))
(check-sat)
