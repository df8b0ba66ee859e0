; pre at 3:6: `pre` entails the expectation at the start
; unsat means that this holds
(set-logic ALL)
(define-fun e1 () Real (/ 1639.0 2000000.0))
(assert (> e1 e1))
(check-sat)
