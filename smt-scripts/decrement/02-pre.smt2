; pre at 3:5: `pre` entails the expectation at the start
; unsat means that this holds
(set-logic ALL)
(declare-const v0_y Real)
(define-fun e1 () Real (ite (<= (* v0_y v0_y) (/ 1.0 2.0)) (/ 1.0 2.0) 0.0))
(assert (> e1 e1))
(check-sat)
