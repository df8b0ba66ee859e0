; pre at 5:5: `pre` entails the expectation at the start
; unsat means that this holds
(set-logic ALL)
(declare-const v0_K Int)
(define-fun e1 () Real (ite (<= v0_K 15) (ite (<= v0_K (- 1)) 0.0 (/ 1.0 16.0)) 0.0))
(assert (> e1 e1))
(check-sat)
