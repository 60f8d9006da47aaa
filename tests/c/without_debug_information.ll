; expect bound: max(0, n)
define void @count(i32 %n) {
entry:
  br label %head

head:
  %i = phi i32 [ 0, %entry ], [ %next, %body ]
  %more = icmp slt i32 %i, %n
  br i1 %more, label %body, label %done

body:
  %next = add nsw i32 %i, 1
  br label %head

done:
  ret void
}
