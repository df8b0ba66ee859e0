; pre at 3:5: `pre` entails the expectation at the start
; unsat means that this holds
(set-logic ALL)
(define-fun e1 () Real (/ 22848973.0 200000000.0))
(assert (> e1 e1))
(check-sat)
