sum(n, first) char first; // expect bound: max(0, n)
{
  register total = first;
again:
  if (n-- > 0) {
    total += undeclared(n);
    goto again;
  }
  return;
}
