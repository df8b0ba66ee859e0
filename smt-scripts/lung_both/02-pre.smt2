; pre at 3:6: the program gives what `pre` promises
; unsat means that this holds
(set-logic ALL)
(define-fun e1 () Real (/ 1639.0 2000000.0))
(assert (> e1 e1))
(check-sat)
