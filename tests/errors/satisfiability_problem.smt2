; expect error: 3:18: expected `Loc`
(set-logic QF_LIA)
(declare-const x Int)
(assert (> x 0))
