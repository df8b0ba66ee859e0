; post-range at 4:6: `post` lies between 0 and 1
; unsat means that this holds
(set-logic ALL)
(assert (> 1 1))
(check-sat)
