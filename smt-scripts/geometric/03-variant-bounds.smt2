; variant-bounds at 7:15: the variant stays within its bounds
; unsat means that this holds
(set-logic ALL)
(declare-const v0_c Int)
(define-fun e1 () Int (ite (<= v0_c 1) (ite (<= v0_c 0) 0 1) 0))
(assert (= e1 1))
(assert (> 1 1))
(check-sat)
