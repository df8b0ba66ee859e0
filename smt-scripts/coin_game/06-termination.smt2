; termination at 12:3: a round ends, does not go wrong and stays in `terminates from`
; unsat means that this holds
(set-logic ALL)
(declare-const v0_a Int)
(assert (>= v0_a 0))
(assert (<= v0_a 1))
(declare-const v1_b Int)
(assert (>= v1_b 0))
(assert (<= v1_b 1))
(define-fun e1 () Int (+ v0_a (* (- 1) v1_b)))
(define-fun e2 () Int (ite (<= e1 0) (ite (<= e1 (- 1)) 1 0) 1))
(assert (= e2 1))
(assert (> 1 1))
(check-sat)
