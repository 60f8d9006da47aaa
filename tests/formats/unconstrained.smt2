; Nothing constrains the new n, so it can stay ahead of i.
; expect: no bound
; expect termination: no
(declare-sort Loc 0)
(declare-const start Loc)
(declare-const loop Loc)
(assert (distinct start loop))
(define-fun cfg_init ((pc Loc) (src Loc) (rel Bool)) Bool (and (= pc src) rel))
(define-fun cfg_trans2 ((pc Loc) (src Loc) (pc1 Loc) (dst Loc) (rel Bool)) Bool (and (= pc src) (= pc1 dst) rel))
(define-fun init_main ((pc Loc) (i Int) (n Int)) Bool (cfg_init pc start true))
(define-fun next_main ((pc Loc) (i Int) (n Int) (pc1 Loc) (iP Int) (nP Int)) Bool
  (or (cfg_trans2 pc start pc1 loop (and (= iP 0) (= nP n)))
      (cfg_trans2 pc loop pc1 loop (and (< i n) (= (+ i 1) iP)))))
