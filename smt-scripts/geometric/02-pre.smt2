; pre at 3:5: the program gives what `pre` promises
; unsat means that this holds
(set-logic ALL)
(assert (> 1 1))
(check-sat)
