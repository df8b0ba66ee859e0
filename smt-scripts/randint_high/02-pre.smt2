; pre at 4:5: `pre` entails the expectation at the start
; unsat means that this holds
(set-logic ALL)
(assert (> (/ 1.0 2.0) (/ 1.0 2.0)))
(check-sat)
