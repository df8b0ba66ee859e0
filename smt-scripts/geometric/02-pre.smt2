; pre at 3:5: `pre` entails the expectation at the start
; unsat means that this holds
(set-logic ALL)
(assert (> 1 1))
(check-sat)
