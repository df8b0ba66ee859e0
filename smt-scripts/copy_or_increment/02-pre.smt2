; pre at 3:5: `pre` entails the expectation at the start
; unsat means that this holds
(set-logic ALL)
(declare-const v0_y Int)
(define-fun e1 () Real (ite (<= v0_y (- 1)) 0.0 (/ 1.0 2.0)))
(declare-const v1_x Int)
(define-fun e2 () Real (ite (<= v1_x (- 2)) 0.0 (/ 1.0 2.0)))
(define-fun e3 () Real (ite (<= v1_x (- 2)) (/ 1.0 2.0) 1.0))
(define-fun e4 () Real (ite (<= v0_y (- 1)) e2 e3))
(assert (> e1 e4))
(check-sat)
