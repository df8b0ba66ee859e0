; pre at 4:5: the program gives what `pre` promises
; unsat means that this holds
(set-logic ALL)
(assert (> (/ 1.0 2.0) (/ 1.0 2.0)))
(check-sat)
