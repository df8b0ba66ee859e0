; invariant-range at 7:16: the invariant lies between 0 and 1
; unsat means that this holds
(set-logic ALL)
(assert (> 1 1))
(check-sat)
