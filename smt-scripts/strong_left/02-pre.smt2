; pre at 4:5: `pre` entails the expectation at the start
; unsat means that this holds
(set-logic ALL)
(declare-const v0_x Int)
(define-fun e1 () Real (ite (<= v0_x 0) (ite (<= v0_x (- 1)) (/ 3.0 4.0) 1.0) (/ 3.0 4.0)))
(assert (> (/ 1.0 2.0) e1))
(check-sat)
